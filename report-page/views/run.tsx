/** All of one run. */
import type { VNode } from "preact";
import { useMemo, useRef } from "preact/hooks";
import { Timeline } from "../charts/timeline.tsx";
import { duration, plural, whole } from "../format.ts";
import { countOf, mainStage, type Run } from "../model.ts";
import { Facts, Section, Status } from "../parts.tsx";
import { hrefOfSection, type Route } from "../route.ts";
import { Answers } from "./answers.tsx";
import { Cost } from "./cost.tsx";
import { Errors, hasErrors } from "./errors.tsx";
import { Findings } from "./findings.tsx";
import { Graphs } from "./graph.tsx";
import { StageTable } from "./stage-table.tsx";
import { StageView } from "./stage.tsx";
import { TOTALS } from "./totals.ts";

/** By their ids, in the page's order. */
export function sectionsOf(run: Run): string[] {
  const ofTasks = run.tasks.length > 0 ? ["timeline", "graph", "stages"] : [];
  const [errors, verdicts] = [hasErrors(run) ? ["errors"] : [], ["answers", "findings"]];
  return [
    ...(opensWithErrors(run) ? [...errors, ...verdicts] : [...verdicts, ...errors]),
    ...ofTasks,
    "cost",
  ];
}

/** Whoever opens a failed run wants its cause, and four answers of "fine" would come before it. */
function opensWithErrors(run: Run): boolean {
  return run.status === "failed";
}

export function RunView({ run, route }: { run: Run; route: Route }): VNode {
  // A link to a section leaves the stage as it was.
  const chosen = useRef(useMemo(() => mainStage(run), [run]));
  const stage = (chosen.current = route.stage ?? chosen.current);
  // These do not depend on the route, and are not drawn again when it changes.
  const [head, tail] = useMemo(() => [<Head run={run} />, <Cost run={run} />], [run]);
  return (
    <>
      {head}
      {stage && run.tasks.length > 0 && (
        <>
          <Graphs run={run} selected={stage} />
          <Section id="stages" title="Stages">
            <StageTable run={run} selected={stage} />
          </Section>
          <StageView stage={stage} task={route.task} />
        </>
      )}
      {tail}
    </>
  );
}

function Head({ run }: { run: Run }): VNode {
  const totals = TOTALS.filter(({ isMain }) => isMain);
  const errors = hasErrors(run) && <Errors run={run} />;
  return (
    <>
      <div class="title">
        <div>
          <h1>
            {run.name ?? "Run"} <Status status={run.status} />
          </h1>
          <About run={run} />
        </div>
        <Facts kind="totals" facts={totals.map(({ name, of, format }) => [name, format(of(run))])} />
      </div>
      <Notice run={run} />
      <BadRows run={run} />
      {opensWithErrors(run) && errors}
      <Answers run={run} />
      <Section id="findings" title="Findings">
        <Findings run={run} />
      </Section>
      {!opensWithErrors(run) && errors}
      {run.tasks.length > 0 && (
        <Section
          id="timeline"
          title="Timeline"
          hint="Each bar is a task. Where there is none, the driver worked or waited."
        >
          <Timeline run={run} />
        </Section>
      )}
    </>
  );
}

export function About({ run: { runId, args = {}, settings } }: { run: Run }): VNode {
  const facts = settings && [
    settings.backend === "aws" ? "on AWS" : "local",
    `${whole(settings.concurrency)} at once`,
    settings.adaptive ? "adaptive" : "--no-adaptive",
    ...(settings.partitions === undefined ? [] : [`--partitions ${settings.partitions}`]),
  ];
  const given = Object.entries(args)
    .map(([name, value]) => `${name}=${value}`)
    .join(" ");
  return (
    <>
      <p class="quiet">{[runId, ...(facts ?? [])].join(" · ")}</p>
      {given && (
        <p class="args" title={given}>
          <code>{given}</code>
        </p>
      )}
    </>
  );
}

/** What a reader must know before they trust the figures. */
export function Notice({ run }: { run: Run }): VNode | null {
  if (run.status === "succeeded") return null;
  const [done, running] = [countOf(run.tasks, "succeeded"), countOf(run.tasks, "running")];
  if (run.status === "running") {
    return (
      <p class="notice info">
        <strong>Still running.</strong> This is how it stood after {duration(run.durationMs)}, with{" "}
        {plural(done, "task")} done and {whole(running)} running. Write the report again to see more.
      </p>
    );
  }
  const isFailed = run.status === "failed";
  return (
    <p class={isFailed ? "notice bad" : "notice plain"}>
      <strong>
        {isFailed ? "Failed" : "Cancelled"} with {plural(done, "task")} done.
      </strong>{" "}
      {isFailed && run.error && `${run.error.name}: ${run.error.message.split("\n")[0]} · `}
      {hasErrors(run) && <a href={hrefOfSection(run, "errors")}>See the errors</a>}
    </p>
  );
}

/** The answer lacks these rows, so they stand above all else. */
function BadRows({ run: { badRows = [] } }: { run: Run }): VNode {
  return (
    <>
      {badRows.map(({ paths, count, first, savedTo }) => (
        <p class="notice info bad-rows">
          <strong>Left out {plural(count, "bad row")}</strong> of <code>{paths.join(", ")}</code>.{" "}
          <code>{first.file}</code>, line {whole(first.line)}, {first.reason}.
          {savedTo && (
            <>
              {" "}
              They are kept in <code>{savedTo}</code>.
            </>
          )}
        </p>
      ))}
    </>
  );
}
