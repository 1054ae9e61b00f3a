import { createHash, randomUUID } from "node:crypto";
import { basename, dirname, join } from "node:path";

// The file store's working files lie beside their target, since a rename cannot cross file systems. A dot
// in front hides them from most tools, and the ending keeps them out of a glob such as `*.parquet`.

const WORKING = /^\..*\.fanwise-(temp|lock|staged)$/s;
const STAGED = /^\.(.*)\.[0-9a-f]{8}\.fanwise-staged$/s;

export function isWorkingName(name: string): boolean {
  return WORKING.test(name);
}

export function tempPathFor(path: string): string {
  return join(dirname(path), `.${randomUUID()}.fanwise-temp`);
}

/** Hashed, because the target's own name may already be as long as a name can be. */
export function lockPathFor(path: string): string {
  const hash = createHash("sha256").update(basename(path)).digest("hex").slice(0, 32);
  return join(dirname(path), `.${hash}.fanwise-lock`);
}

export function stagedPathFor(path: string): string {
  return join(dirname(path), `.${basename(path)}.${randomUUID().slice(0, 8)}.fanwise-staged`);
}

/** The name that a staged file will have once published, or `undefined` for any other file. */
export function publishedNameOf(name: string): string | undefined {
  return STAGED.exec(name)?.[1];
}
