/** Malformed rows that a read leaves out: what is kept of each, and the two passes that find those of `jsonLines`. */
import type { FileSplit } from "../stage.ts";
import type { Format } from "./format.ts";
import { type BadLine, readValues } from "./json-values.ts";
import { linesBefore } from "./lines.ts";

export const SKIP_REMEDY =
  'To leave such rows out, pass { badRows: "skip" }, or { badRows: { saveTo: folder } } to keep them there.';

/** A row as it is set aside. */
export interface BadRow {
  readonly file: string;
  /** Where it starts, from 1. */
  readonly line: number;
  /** Such as "has 3 fields where 2 are expected". */
  readonly reason: string;
  /** Without its line end. Bytes that are not valid have become U+FFFD. */
  readonly text: string;
}

export interface SplitCensus {
  readonly split: FileSplit;
  readonly lines: number;
  readonly count: number;
  readonly first?: Pick<BadLine, "index" | "why">;
}

/** The `detail` of a split whose bad lines are listed. */
export interface KnownLines {
  readonly start: number;
  readonly linesBefore: number;
}

/** One `SplitCensus` for each split. */
export const badLineCensus: Format = {
  async *read(file, context) {
    let census: SplitCensus = { split: file.split, lines: 0, count: 0 };
    for await (const { bad, lines } of readValues(file, context)) {
      const first = census.first ?? (bad[0] && { index: bad[0].index, why: bad[0].why });
      census = { split: file.split, lines, count: census.count + bad.length, first };
    }
    yield [census];
  },
};

/** One `BadRow` for each. */
export const badLines: Format = {
  async *read(file, context) {
    const known = file.split.detail as KnownLines;
    // A piece that was handed back starts elsewhere.
    const before = known.start === file.split.start ? known.linesBefore : await linesBefore(file);
    for await (const { bad } of readValues(file, context)) {
      if (bad.length > 0)
        yield bad.map(({ index, why, text }): BadRow => ({
          file: file.name,
          line: before + index + 1,
          reason: why,
          text,
        }));
    }
  },
};
