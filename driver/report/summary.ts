import { plural } from "./progress.ts";
import type { Finding, RunReport } from "./report.ts";

const FINDINGS_SHOWN = 3;

/** The bad rows and the findings in brief, for a terminal. */
export function findingLines(report: RunReport): string[] {
  const badRows = (report.badRows ?? []).map(
    ({ paths, count, savedTo }) =>
      `Left out ${plural(count, "bad row")} of ${paths.join(", ")}${savedTo ? `, kept in ${savedTo}` : ""}.`,
  );
  return [...badRows, ...weightiest(report)];
}

function weightiest({ findings }: RunReport): string[] {
  // An outlier that only follows from a skew would say the same twice.
  const follows = ({ kind, stage, remedy }: Finding): boolean =>
    kind === "outlier" &&
    findings.some((skew) => skew.kind === "skew" && skew.stage === stage && (skew.remedy || !remedy));
  // Those of a query's planner have no `done`, and were printed as their stage started.
  const own = findings.filter((finding) => finding.done && !follows(finding));
  const lines = own
    .slice(0, FINDINGS_SHOWN)
    .flatMap(({ kind, site, summary, done, remedy }) => [
      `${remedy ? "Finding" : "Mended"} (${kind})${site ? ` at ${site}` : ""}: ${summary}`,
      `  ${[done, remedy].filter(Boolean).join(" ")}`,
    ]);
  const more = own.length - FINDINGS_SHOWN;
  return more > 0 ? [...lines, `The report has ${plural(more, "more finding")}.`] : lines;
}
