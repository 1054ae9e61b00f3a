import type { VNode } from "preact";
import type { Finding } from "../../driver/report/report.ts";
import { isMended, type Run, stageWithId } from "../model.ts";
import { usePages } from "../pager.tsx";
import { Badge, Facts, Site, StageLink } from "../parts.tsx";

const FINDINGS_SHOWN = 8;

export function Findings({ run }: { run: Run }): VNode {
  const { shown, pager } = usePages(run.findings, FINDINGS_SHOWN, "Findings");
  if (shown.length === 0) return <p class="card quiet">No findings.</p>;
  return (
    <div class="card">
      <ul class="findings">
        {shown.map((finding) => (
          <Item run={run} finding={finding} />
        ))}
      </ul>
      {pager}
    </div>
  );
}

function Item({ run, finding }: { run: Run; finding: Finding }): VNode {
  const { kind, message, summary, site, done, remedy } = finding;
  const stage = stageWithId(run, finding.stage);
  return (
    <li>
      <p class="where">
        <Badge tone={isMended(finding) ? "info" : "warn"}>{kind.replaceAll("-", " ")}</Badge>
        {stage && <StageLink stage={stage} />}
        <Site site={site} isWhole />
      </p>
      <p>{summary ?? message}</p>
      <Facts
        kind="pairs"
        facts={[
          ["In this run", done],
          ["Remedy", remedy],
        ]}
      />
    </li>
  );
}
