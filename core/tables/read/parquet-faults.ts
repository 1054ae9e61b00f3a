/** DuckDB's complaints about a Parquet file name no file, or only our copy of it. */
import { duckMessage } from "../../duck/errors.ts";
import { FanwiseError } from "../../errors.ts";
import type { Site } from "../site.ts";
import type { Opened } from "./parquet.ts";

/** Faults of the machine, and those of the query that no file can cause. */
const NOT_THE_FILE =
  /^(Out of Memory|Binder|Parser|Catalog|Interrupt|FATAL)|No space left|Too many open files/i;

/** `path` is the name by which DuckDB knew the file. */
export function unreadable(name: string, cause: unknown, path = name): FanwiseError {
  const reason = duckMessage(cause)
    .replace(/^[A-Za-z ]+ Error: /, "")
    .replaceAll(path, () => name)
    .split("\n")[0];
  return new FanwiseError(
    "BAD_INPUT",
    `${name} cannot be read as Parquet: ${reason.replace(/\.$/, "")}. Restore it, or write it again.`,
    { cause },
  );
}

/** Finds the file, if any, that fails in the same way when it is read alone. */
export async function explainFault(
  error: unknown,
  files: readonly Opened[],
  selectOf: (file: Opened) => string,
  site: Site,
): Promise<FanwiseError | undefined> {
  if (error instanceof FanwiseError || NOT_THE_FILE.test(duckMessage(error))) return undefined;
  for (const file of files) {
    try {
      await site.duck.run(`SELECT max(hash(COLUMNS(*))) FROM (${selectOf(file)})`);
    } catch (own) {
      if (NOT_THE_FILE.test(duckMessage(own))) return undefined;
      return unreadable(file.split.name ?? file.split.url, own, file.path);
    }
  }
  return undefined;
}
