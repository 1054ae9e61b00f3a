import { FanwiseError } from "../../core/errors.ts";
import type { RunRecord } from "../../core/runs/record.ts";
import type { RunStore } from "../../core/runs/run-store.ts";
import { watchRun } from "../runs/control.ts";
import { driverStateOf } from "../runs/list-drivers.ts";
import { type LogLine, readLog } from "../runs/logs.ts";
import { deadDriverNote, openRun, type Place, resumeNote } from "../runs/open.ts";
import { escaped, escapedLines } from "../terminal.ts";
import { printNote } from "./notes.ts";

export interface LogsFlags extends Place {
  readonly follow?: boolean;
}

/** With `follow`, the exit code is the run's. */
export async function logsCommand(name: string, { follow, ...place }: LogsFlags): Promise<number> {
  const { runs, record: first } = await openRun(name, place);
  const { runId } = first;
  const seen = new Set<string>();
  let last = "";
  async function printNew(): Promise<void> {
    for await (const chunk of readLog(runs, runId, seen)) {
      if (chunk instanceof FanwiseError) printNote(`Warning: some lines are left out. ${chunk.message}`);
      else {
        process.stdout.write(chunk.map(textOf).join(""));
        last = chunk.at(-1)?.text ?? last;
      }
    }
  }
  // Nobody reads any more, as after `| head`.
  process.stdout.once("error", () => process.exit(0));
  // A driver stores its last lines before it ends the record, so the record is read first.
  const record = follow ? await watchRun(runs, runId, place, printNew) : await printNew().then(() => first);
  await printEnd(runs, record, last, place);
  return follow && record.status !== "succeeded" ? 1 : 0;
}

async function printEnd(runs: RunStore, record: RunRecord, lastText: string, place: Place): Promise<void> {
  const { runId, status, error, endedAt, job } = record;
  if (status === "running") {
    const state = driverStateOf(record);
    if (state === "dead") return printNote(deadDriverNote(record, place));
    return printNote(
      `Run ${runId} ${state === "waiting" ? "waits for a driver" : "goes on"}. --follow waits for more.`,
    );
  }
  if (status === "succeeded") {
    const json = await runs.textAt(runs.urlOf(runId, "result.json"));
    if (json !== undefined) process.stdout.write(`${escaped(json.trimEnd())}\n`);
    return;
  }
  // No driver saw the end of a run that was cancelled while it waited, or whose coordinators kept dying.
  const message = error?.message ?? `The run's status is ${status}.`;
  if (!lastText.includes(message.split("\n")[0].slice(0, 80)))
    process.stdout.write(
      textOf({ atMs: Date.parse(endedAt ?? record.createdAt), from: "driver", text: `error: ${message}` }),
    );
  if (job !== undefined) printNote(resumeNote(runId, place));
}

function textOf({ atMs, from, text }: LogLine): string {
  const head = `${new Date(atMs).toISOString()} [${escaped(sourceOf(from))}] `;
  return `${head}${escapedLines(text).replaceAll("\n", `\n${head}`)}\n`;
}

/** Attempts count from 1, as in warnings and errors. */
function sourceOf(from: LogLine["from"]): string {
  if (typeof from === "string") return from;
  const { stage, partition, lastPartition, piece, attempt } = from;
  const which =
    lastPartition === undefined ? `partition ${partition}` : `partitions ${partition}-${lastPartition}`;
  return `stage ${stage}, ${which}, ${piece === undefined ? "" : `piece ${piece}, `}attempt ${attempt + 1}`;
}
