import { invariant } from "../../../../core/errors.ts";
import type { FileSplit } from "../../../../core/stage.ts";
import type { Passage } from "../../../../core/tables/read/csv/cuts.ts";
import type { TextDetail } from "../../../../core/tables/read/text/content.ts";
import { fileOf, type Findings } from "../../../../core/tables/read/text/findings.ts";
import type { Partitions } from "../text/input.ts";

/** In each file's order: the first row that starts at an offset or after it. */
export type RowStarts = Findings<unknown>["starts"];

export function isCut({ start, end, size }: FileSplit): boolean {
  return end - start < size;
}

/** Follows each file from its start, where it is outside quotes, through the passages of its splits. */
export function rowStartsOf(splits: readonly FileSplit[], passages: readonly Passage[]): RowStarts {
  invariant(splits.length === passages.length, "each split has a passage");
  let isInside = false;
  const firstRows = splits.map(({ start }, at) => {
    const course = isInside && start > 0 ? passages[at].inside : passages[at].outside;
    isInside = course.endsInside;
    return course.firstRow;
  });
  for (let at = splits.length - 1; at >= 0; at--)
    firstRows[at] ??= splits[at].end === splits[at].size ? splits[at].size : firstRows[at + 1];
  return splits.map((split, at) => ({
    file: fileOf(split),
    offset: split.start,
    row: firstRows[at] as number,
  }));
}

/** Tells tasks where to start looking for the rows of each split that is cut and is `wanted`. */
export function anchored(
  partitions: Partitions,
  starts: RowStarts,
  wanted: (split: FileSplit) => boolean = () => true,
): Partitions {
  const byFile = new Map<string, RowStarts>();
  for (const start of starts)
    (byFile.get(start.file) ?? byFile.set(start.file, []).get(start.file))?.push(start);
  return partitions.map((splits) =>
    splits.map((split) => {
      if (!isCut(split) || !wanted(split)) return split;
      const anchor = (cut: number): number =>
        byFile.get(fileOf(split))?.findLast(({ offset }) => offset <= cut)?.row ?? 0;
      const detail: TextDetail = {
        ...(split.detail as TextDetail),
        anchors: [anchor(split.start), anchor(split.end)],
      };
      return { ...split, detail };
    }),
  );
}
