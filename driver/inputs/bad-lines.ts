/** The malformed lines of `jsonLines`. A read in which no task meets one costs nothing more. */
import type { KnownLines, SplitCensus } from "../../core/formats/bad-rows.ts";
import type { FormatName } from "../../core/formats/index.ts";
import type { FileSplit, FormatOptions, Label } from "../../core/stage.ts";
import { fingerprintOf, type Fragment, NO_PARENTS } from "../plan/fragment.ts";
import { digestOfSplits } from "../plan/splits.ts";
import type { Account } from "./bad-rows-option.ts";

/** `partitions` are in the order of the files, and within reach of tasks. */
export async function accountForLines(
  account: Account,
  partitions: readonly (readonly FileSplit[])[],
  options: FormatOptions,
  label: Label,
): Promise<void> {
  const fragment = (format: FormatName, partitions: readonly (readonly FileSplit[])[]): Fragment => ({
    ...NO_PARENTS,
    // A copy, or these stages would be followed up in their turn.
    node: { kind: "files", format, options: { ...options }, label },
    partitions: partitions.length,
    fingerprint: fingerprintOf(format, options, digestOfSplits(partitions)),
    slice: (partition) => ({ kind: "files", partition, splits: partitions[partition] }),
  });
  let linesBefore = 0;
  const bad = ((await account.census(fragment("badLineCensus", partitions))) as SplitCensus[]).flatMap(
    ({ split, lines, count, first }) => {
      if (split.start === 0) linesBefore = 0;
      const detail: KnownLines = { start: split.start, linesBefore };
      linesBefore += lines;
      return first ? [{ split: { ...split, detail }, count, first }] : [];
    },
  );
  if (bad.length === 0) return;
  const [{ split, first }] = bad;
  account.found(
    bad.reduce((total, { count }) => total + count, 0),
    { file: split.name ?? split.url, line: split.detail.linesBefore + first.index + 1, reason: first.why },
  );
  const splits = bad.map(({ split }) => split);
  await account.setAside(async () => fragment("badLines", dealt(splits, partitions.length)));
}

/** In order, in at most `count` lists. */
export function dealt<T>(items: readonly T[], count: number): T[][] {
  const each = Math.max(1, Math.ceil(items.length / Math.max(1, count)));
  return Array.from({ length: Math.ceil(items.length / each) }, (_, at) =>
    items.slice(at * each, (at + 1) * each),
  );
}
