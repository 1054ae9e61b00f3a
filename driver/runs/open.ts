/** Finds the runs that some options mean, and one run by what a user calls it. */
import { FanwiseError, hasCode } from "../../core/errors.ts";
import type { RunRecord } from "../../core/runs/record.ts";
import { RunStore } from "../../core/runs/run-store.ts";
import { openStore } from "../../core/store/open.ts";
import { storeUrlFor } from "../backends/open.ts";
import { checkOptions, type Options } from "../options.ts";
import { editsBetween, nearest } from "../suggest.ts";
import { indexOf, newestRuns } from "./list.ts";

/** Where runs are kept. */
export type Place = Pick<Options, "backend" | "stack" | "store">;

const CANDIDATES_NAMED = 3;
const ID_CHARACTERS_MIN = 6;
const ID_EDITS_MAX = 2;

export async function openRuns({ backend, stack, store }: Place): Promise<RunStore> {
  const place = { backend, stack, store };
  checkOptions(place);
  return new RunStore(openStore(), await storeUrlFor(place));
}

/** `name` is a run's id, the start of just one, or `latest`. */
export async function openRun(name: string, place: Place): Promise<{ runs: RunStore; record: RunRecord }> {
  const runs = await openRuns(place);
  return { runs, record: await findRun(runs, name) };
}

async function findRun(runs: RunStore, name: string): Promise<RunRecord> {
  if (name === "latest") {
    const { found, faults } = await newestRuns(runs, { limit: 1 });
    // To take the one before it could resume or cancel the wrong run.
    const newer = faults.find(({ modifiedMs }) => !(modifiedMs < Date.parse(found[0]?.createdAt)));
    if (newer) throw newer.error;
    if (found.length > 0) return runs.read(found[0].runId);
    throw new FanwiseError(
      "RUN_NOT_FOUND",
      `There are no runs in ${runs.root}. Check --backend and --store.`,
    );
  }
  try {
    return await runs.read(name);
  } catch (error) {
    if (!hasCode(error, "RUN_NOT_FOUND")) throw error;
    const all = (await indexOf(runs)).map(({ runId }) => runId);
    const ids = all.filter((id) => id.startsWith(name));
    if (ids.length === 0) {
      const near = nearestId(name, all);
      throw near === undefined
        ? error
        : new FanwiseError(error.code, `${error.message} Did you mean ${near}?`);
    }
    if (ids.length === 1) return runs.read(ids[0]);
    throw new FanwiseError(
      "BAD_OPTION",
      `The ids of ${ids.length} runs start with ${name}, such as ${ids.slice(0, CANDIDATES_NAMED).join(" and ")}. ` +
        "Give more of the id.",
    );
  }
}

/** Ids of one day are all much alike, so only a slip or two counts. `name` may be an id's start, or its random end. */
function nearestId(name: string, ids: readonly string[]): string | undefined {
  if (ids.length > 0 && nearest(name, ["latest"])) return "latest";
  if (name.length < ID_CHARACTERS_MIN) return undefined;
  const edits = (id: string): number =>
    id.includes(name) ? 0 : Math.min(editsBetween(name, id), editsBetween(name, id.slice(0, name.length)));
  const near = ids.map((id) => ({ id, edits: edits(id) })).filter((each) => each.edits <= ID_EDITS_MAX);
  return near.sort((a, b) => a.edits - b.edits)[0]?.id;
}

/** A command about this run, to paste into a shell. */
export function commandFor(verb: string, runId: string, { backend, stack, store }: Place): string {
  const flags = Object.entries({ backend, stack, store }).flatMap(([flag, value]) =>
    value === undefined ? [] : [`--${flag}`, shellWord(value)],
  );
  return ["fanwise", verb, runId, ...flags].join(" ");
}

export function resumeNote(runId: string, place: Place): string {
  return `To go on from where it stopped, with the same code and args: ${commandFor("resume", runId, place)}`;
}

export function deadDriverNote({ runId, job }: RunRecord, place: Place): string {
  const resume = job === undefined ? "" : `\`${commandFor("resume", runId, place)}\` continues it. `;
  return `The driver of run ${runId} is dead. ${resume}\`${commandFor("cancel", runId, place)}\` ends it.`;
}

function shellWord(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
