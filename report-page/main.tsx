/** The report's page. Users' text reaches the document only through Preact, as text or as an attribute's value. */
import { render, type VNode } from "preact";
import { useEffect, useErrorBoundary, useState } from "preact/hooks";
import type { RunReport } from "../driver/report/report.ts";
import { type Run, runOf } from "./model.ts";
import { hrefOfSection, useRoute, Visit } from "./route.ts";
import { COMPARED_SECTIONS, Comparison, letterOf } from "./views/comparison.tsx";
import { RunView, sectionsOf } from "./views/run.tsx";

function Page({ runs }: { runs: readonly Run[] }): VNode {
  const route = useRoute(runs);
  const [fault] = useErrorBoundary() as [Error | undefined, unknown];
  const run = route.run ?? (runs.length === 1 ? runs[0] : undefined);
  return (
    <>
      <header>
        <span class="brand">fanwise</span>
        {runs.length > 1 && (
          <nav aria-label="Runs" class="tabs">
            <a href="#at=top" aria-current={!run}>
              Compare
            </a>
            {runs.map((each) => (
              <a href={hrefOfSection(each, "top")} aria-current={each === run}>
                Run {letterOf(each)}
              </a>
            ))}
          </nav>
        )}
        <nav aria-label="Sections" class="sections">
          {(run ? sectionsOf(run) : COMPARED_SECTIONS).map((id) => (
            <a href={run ? hrefOfSection(run, id) : `#at=${id}`}>{id[0].toUpperCase() + id.slice(1)}</a>
          ))}
        </nav>
        <Theme />
      </header>
      <main id="top" tabIndex={-1}>
        {fault ? (
          <p class="notice bad" role="alert">
            This report cannot be shown: {fault.message}. If its JSON was edited, write the report again from
            the run.
          </p>
        ) : run ? (
          <Visit.Provider value={route}>
            <RunView key={run.index} run={run} route={route} />
          </Visit.Provider>
        ) : (
          <Comparison runs={runs} />
        )}
      </main>
    </>
  );
}

function Theme(): VNode {
  const [scheme, setScheme] = useState("light dark");
  useEffect(() => document.documentElement.style.setProperty("color-scheme", scheme), [scheme]);
  return (
    <select
      aria-label="Theme"
      value={scheme}
      onChange={({ currentTarget }) => setScheme(currentTarget.value)}
    >
      <option value="light dark">System</option>
      <option value="light">Light</option>
      <option value="dark">Dark</option>
    </select>
  );
}

const reports = JSON.parse(document.getElementById("reports")!.textContent) as RunReport[];
render(<Page runs={reports.map(runOf)} />, document.getElementById("page")!);
