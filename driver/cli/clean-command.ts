import { SCRATCH_DAYS } from "../../core/limits.ts";
import { bytes, plural } from "../report/progress.ts";
import { clean, type Cleaned, type Kind } from "../runs/clean.ts";
import { commandFor, openRuns, type Place } from "../runs/open.ts";
import { escaped, escapedJson, printWarning } from "../terminal.ts";

export interface CleanFlags extends Place {
  readonly format: "table" | "json";
  readonly dryRun?: boolean;
  /** In milliseconds. */
  readonly olderThan?: number;
}

export async function cleanCommand({
  format,
  dryRun = false,
  olderThan,
  ...place
}: CleanFlags): Promise<number> {
  const runs = await openRuns(place);
  const { warnings, ...cleaned } = await clean(runs, { dryRun, olderThanMs: olderThan });
  for (const warning of warnings) printWarning(warning);
  const lines =
    format === "json"
      ? [escapedJson({ store: runs.root, dryRun, ...cleaned })]
      : [...freedLines(cleaned, runs.root, dryRun), ...keptLines(cleaned, place)].map(escaped);
  process.stdout.write(`${lines.join("\n")}\n`);
  return 0;
}

function freedLines({ freed, runIds }: Omit<Cleaned, "warnings">, store: string, dryRun: boolean): string[] {
  const names: Record<Kind, string> = {
    scratch: "Scratch",
    staged: "Staged files of unfinished writes",
    uploads: "Old copies of local input",
    runs: `Logs, reports and records of ${plural(runIds.length, "old run")}`,
    bundles: "Unused bundles",
  };
  const kinds = (Object.keys(names) as Kind[]).filter((kind) => freed[kind].files > 0);
  if (kinds.length === 0) return [`There is nothing to remove in ${store}.`];
  const total = kinds.reduce((sum, kind) => sum + freed[kind].bytes, 0);
  return [
    `${dryRun ? "Would free" : "Freed"} ${bytes(total)} in ${store}:`,
    ...kinds.map((kind) => {
      const { files, bytes: size } = freed[kind];
      return `  ${names[kind]}: ${plural(files, "file")}${size > 0 ? `, ${bytes(size)}` : ""}`;
    }),
  ];
}

function keptLines({ live, unknown, outside }: Omit<Cleaned, "warnings">, place: Place): string[] {
  return [
    live.length > 0 && `Kept the scratch of ${plural(live.length, "run")} that may still go on.`,
    unknown.length > 0 &&
      `Kept the scratch of ${plural(unknown.length, "run")} with no record, as of connect() or tune. ` +
        `--older-than removes it once it is ${SCRATCH_DAYS} days old.`,
    ...outside.map(
      ({ runId, folder }) =>
        `Run ${runId} may have left staged files in ${folder}, outside the store. ` +
        `\`${commandFor("cancel", runId, place)}\` removes them, and the run can still be resumed.`,
    ),
  ].filter((line) => line !== false);
}
