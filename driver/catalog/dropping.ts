/**
 * Once a table's manifest is gone, its parts look like those of a write that is about to start a new table. So a drop
 * first leaves a note of the commits that it ends, and deletes no part of any other. If it is killed, the next drop
 * goes by that note.
 */
import { hasCode } from "../../core/errors.ts";
import { commitIdOf } from "../../core/formats/part-names.ts";
import { isText, listOf, parseVersioned, shape } from "../../core/runs/stored-json.ts";
import { isOutOfRoom } from "../../core/store/file-errors.ts";
import { listAll, type ObjectInfo, readAll, type Store } from "../../core/store/store.ts";
import { joinUrl, nameOf } from "../../core/store/url.ts";
import { type Manifest, MANIFEST_NAME, SUCCESS_NAME } from "./manifest.ts";
import type { Change } from "./next-manifest.ts";
import { pathIn } from "./read-folder.ts";

const NOTE_VERSION = 1;
const NOTE_NAME = /^_dropped-\w*\.json$/;

interface Note {
  readonly version: number;
  readonly commits: readonly string[];
}

const isNote = shape({ commits: listOf(isText) });

/**
 * Ends the table that was `found`, if any, and deletes its files and the `foreign` ones. `present` must have been listed
 * before that look. Resolves to false, with the table whole, if a write has changed it since.
 */
export async function tryDrop(
  folder: string,
  found: { readonly manifest: Manifest; readonly version: string } | undefined,
  present: readonly ObjectInfo[],
  foreign: readonly ObjectInfo[],
  store: Store,
): Promise<boolean> {
  const notes = new Set(notesAmong(present, folder));
  const ended = await commitsIn(notes, store);
  const parts = found?.manifest.files.map(({ name }) => joinUrl(folder, name)) ?? [];
  if (found) {
    const { commits } = found.manifest;
    const own = new Set([...commits, ...parts.flatMap((url) => commitIdOf(nameOf(url)) ?? [])]);
    const url = joinUrl(folder, `_dropped-${commits.at(-1)?.replace(/\W/g, "") ?? ""}.json`);
    const note: Note = { version: NOTE_VERSION, commits: [...own] };
    notes.add(url);
    for (const commit of own) ended.add(commit);
    await store.put(url, Buffer.from(`${JSON.stringify(note)}\n`)).catch((error: unknown) => {
      // A drop is how one makes room on a full disk.
      if (!isOutOfRoom(error)) throw error;
    });
  }
  const success = joinUrl(folder, SUCCESS_NAME);
  if (present.some(({ url }) => url === success)) await store.delete([success]);
  try {
    // Without its manifest the table is gone at once, whatever is left of its files.
    if (found) await store.delete([joinUrl(folder, MANIFEST_NAME)], found.version);
  } catch (error) {
    if (hasCode(error, "PRECONDITION_FAILED")) return false;
    throw error;
  }
  const dead = present.filter(({ url }) => ended.has(commitIdOf(nameOf(url)) ?? ""));
  await store.delete([...new Set([...parts, ...[...dead, ...foreign].map(({ url }) => url)])]);
  await store.delete([...notes]);
  return true;
}

/** Whether a write whose files are published has been part of a table that was then dropped. */
export async function wasDropped({ folder, commitId, files }: Change, store: Store): Promise<boolean> {
  // In this order, since a drop deletes its note only after the files.
  if ((await commitsIn(notesAmong(await listAll(store, folder), folder), store)).has(commitId)) return true;
  return files.length > 0 && (await store.head(joinUrl(folder, files[0].name))) === undefined;
}

export function notesAmong(present: readonly ObjectInfo[], folder: string): string[] {
  return present.map(({ url }) => url).filter((url) => NOTE_NAME.test(pathIn(folder, url)));
}

async function commitsIn(notes: Iterable<string>, store: Store): Promise<Set<string>> {
  const commits = new Set<string>();
  for (const url of notes) {
    try {
      const note = parseVersioned<Note>(String(await readAll(store, url)), url, NOTE_VERSION, isNote);
      for (const commit of note.commits) commits.add(commit);
    } catch (error) {
      // Its drop has ended. A damaged one only leaves parts that no reader counts.
      if (!hasCode(error, "OBJECT_NOT_FOUND", "CORRUPT_DATA")) throw error;
    }
  }
  return commits;
}
