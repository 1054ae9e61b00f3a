/** Finds the scratch and the staged files of runs that will not use them again. */
import { mapConcurrently } from "../../core/concurrently.ts";
import { SCRATCH_FOLDERS } from "../../core/deployment.ts";
import { hasCode, messageOf } from "../../core/errors.ts";
import { commitIdOf } from "../../core/formats/part-names.ts";
import { STORE_REQUESTS_AT_ONCE } from "../../core/limits.ts";
import type { RunRecord } from "../../core/runs/record.ts";
import type { RunStore } from "../../core/runs/run-store.ts";
import { joinUrl, parentOf } from "../../core/store/url.ts";
import { enclosingFolders, readManifest } from "../catalog/manifest.ts";
import { hasCommit } from "../catalog/next-manifest.ts";
import { pathIn } from "../catalog/read-folder.ts";
import type { Entry } from "../journal/entries.ts";
import { Log } from "../journal/log.ts";
import type { Item, Shelf } from "./clean-shelf.ts";
import { driverStateOf, isDead } from "./list-drivers.ts";
import { ownerOf } from "./owner.ts";

export interface Sweep {
  readonly runs: RunStore;
  readonly shelf: Shelf;
  readonly records: ReadonlyMap<string, RunRecord>;
  /** Runs whose record cannot be read. */
  readonly unreadable: ReadonlySet<string>;
  /** What no known run owns may go if it was last written before this. */
  readonly strayBeforeMs: number;
  readonly isDry: boolean;
  warn(message: string): void;
}

export interface Leftovers {
  readonly scratch: Item[];
  readonly staged: Item[];
  /** Runs whose scratch stays. */
  readonly live: string[];
  readonly unknown: string[];
  /** Folders beyond the store, in which a dead driver had a write under way. */
  readonly outside: { runId: string; folder: string }[];
}

const { code, results, shuffle } = SCRATCH_FOLDERS;
const SCRATCH_PATH = new RegExp(`^(?:${code}|${results}|${shuffle}/[0-9a-f])/([^/]+)/`);
/** As `newRunId` makes them. Any other folder that no record names is the user's. */
const GENERATED_ID = /^\d{8}-\d{6}-[0-9a-f]{8}$/;

export function isOver(record: RunRecord): boolean {
  return record.status !== "running" || driverStateOf(record) === "dead";
}

/** Unless it is dry, it also tells each journal that the scratch is gone. */
export async function findLeftovers(sweep: Sweep): Promise<Leftovers> {
  const { runs, shelf, records, unreadable, strayBeforeMs } = sweep;
  const folders = await Promise.all([code, results, shuffle].map((name) => shelf.files(name)));
  const [byRun, byCommit] = [new Map<string, Item[]>(), new Map<string, Item[]>()];
  for (const item of [...folders.flat(), ...(await shelf.staged())]) {
    const [runId, commitId] = [
      SCRATCH_PATH.exec(pathIn(runs.root, item.url))?.[1],
      commitIdOf(item.stagedAs ?? ""),
    ];
    if (runId !== undefined && (records.has(runId) || GENERATED_ID.test(runId))) add(byRun, runId, item);
    else if (commitId !== undefined) add(byCommit, commitId, item);
  }
  const found: Leftovers = { scratch: [], staged: [], live: [], unknown: [], outside: [] };
  const [scratch, staged]: Item[][][] = [[], []];
  const isOld = (items: readonly Item[]): boolean =>
    items.every(({ modifiedMs }) => modifiedMs < strayBeforeMs);

  await mapConcurrently(records.values(), STORE_REQUESTS_AT_ONCE, async (record) => {
    const own = byRun.get(record.runId) ?? [];
    if (!isOver(record)) return void (own.length > 0 && found.live.push(record.runId));
    if (own.length === 0 && byCommit.size === 0 && record.status !== "running") return;
    const commits = await release(record, own.length > 0, byCommit, sweep, found);
    if (commits === undefined) return;
    scratch.push(own);
    for (const id of commits) staged.push(take(byCommit, id));
  });
  for (const [runId, items] of byRun) {
    if (records.has(runId)) continue;
    const mayGo = !unreadable.has(runId) && (isOld(items) || isDead(await ownerOf(runs, runId)));
    if (mayGo) scratch.push(items);
    else found.unknown.push(runId);
  }
  for (const [id, items] of byCommit)
    if (isOld(items) || (await hasLanded(id, items[0], runs))) staged.push(items);
  return { ...found, scratch: scratch.flat(), staged: staged.flat() };
}

/**
 * Journals that the run's scratch and staged files are gone, as a cancellation does, or `resume` would rely on them.
 * Gives the ids of its writes, or nothing if the run must be left alone after all.
 */
async function release(
  { runId, status, job }: RunRecord,
  hasScratch: boolean,
  byCommit: ReadonlyMap<string, unknown>,
  { runs, isDry, warn }: Sweep,
  { live, outside }: Leftovers,
): Promise<string[] | undefined> {
  if (status === "succeeded" || job === undefined) return [];
  const log = new Log(runs.store, runs.urlOf(runId, "journal"), () => ({ atMs: Date.now() }));
  try {
    const entries = (await log.readAll()).flatMap((segment): readonly Entry[] => segment.entries);
    // `resume` changes the record before the journal.
    if (!isOver(await runs.read(runId))) return void live.push(runId);
    const writes = new Map(
      entries.flatMap((entry) => (entry.kind === "write" ? [[entry.commitId, entry]] : [])),
    );
    for (const { state, folder } of status === "running" ? writes.values() : [])
      if (state !== "done" && !folder.startsWith(joinUrl(runs.root, ""))) outside.push({ runId, folder });
    const last = entries.at(-1);
    const isKnown = last === undefined || (last.kind === "end" && last.clears);
    if (!isDry && !isKnown && (hasScratch || [...writes.keys()].some((id) => byCommit.has(id)))) {
      log.add({ kind: "end", clears: true });
      await log.flush();
    }
    return [...writes.keys()];
  } catch (error) {
    if (hasCode(error, "SUPERSEDED")) return void live.push(runId);
    if (!hasCode(error, "CORRUPT_DATA", "NEWER_FORMAT", "RUN_NOT_FOUND")) throw error;
    return void warn(`The scratch of run ${runId} is kept. ${messageOf(error)}`);
  }
}

/** Once a write has taken effect, whatever it still has staged is of attempts that lost. */
async function hasLanded(commitId: string, { url }: Item, { store }: RunStore): Promise<boolean> {
  for (const folder of [parentOf(url), ...enclosingFolders(parentOf(url))]) {
    const found = await readManifest(folder, store).catch(() => undefined);
    if (hasCommit(found?.manifest, commitId)) return true;
  }
  return false;
}

function add(groups: Map<string, Item[]>, key: string, item: Item): void {
  if (!groups.get(key)?.push(item)) groups.set(key, [item]);
}

function take(groups: Map<string, Item[]>, key: string): Item[] {
  const items = groups.get(key) ?? [];
  groups.delete(key);
  return items;
}
