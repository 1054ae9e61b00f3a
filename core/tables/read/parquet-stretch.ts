/** Cuts splits of Parquet files at any row. A split's `stretch` counts among the rows that it has without one. */
import type { FileSplit, Stretch } from "../../stage.ts";
import type { ParquetDetail } from "./parquet.ts";

export function rowsInSplits(splits: readonly FileSplit[]): number {
  return splits.reduce((total, { detail }) => total + (detail as ParquetDetail).rows, 0);
}

/** A stretch of the rows of all these whole splits. */
export function stretchOfSplits(splits: readonly FileSplit[], { from, to = Infinity }: Stretch): FileSplit[] {
  let before = 0;
  return splits.flatMap((split) => {
    const { rows } = split.detail as ParquetDetail;
    const [start, end] = [Math.max(0, from - before), Math.min(rows, to - before)];
    before += rows;
    if (start >= end) return [];
    return [end - start === rows ? split : { ...split, stretch: { from: start, to: end } }];
  });
}

/** The split's detail, for only the rows of its stretch. */
export function detailOf({ detail: given, stretch }: FileSplit): ParquetDetail {
  const detail = given as ParquetDetail;
  if (stretch === undefined) return detail;
  const { spans = [[0, detail.rows]] } = detail;
  const inFile = (row: number): number => {
    let left = row;
    for (const [start, end] of spans) {
      if (left < end - start) return start + left;
      left -= end - start;
    }
    return spans[spans.length - 1][1];
  };
  const to = Math.min(detail.rows, stretch.to ?? Infinity);
  const rows = Math.max(0, to - stretch.from);
  const bytes = Math.round((detail.bytes * rows) / detail.rows);
  return { ...detail, rows, bytes, between: [inFile(stretch.from), inFile(to)] };
}

/** The split, for only the rows that meet some SQL over the scan's columns. A stretch still counts them all. */
export function splitWhere(split: FileSplit, where: string): FileSplit {
  return { ...split, detail: { ...(split.detail as ParquetDetail), where } };
}
