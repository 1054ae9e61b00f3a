/** The numbers of lines in files that were cut. Tasks count what comes before a split, each byte once. */
import { LINE_COUNT_BYTES } from "../../../../core/limits.ts";
import type { FileSplit } from "../../../../core/stage.ts";
import { dealt } from "../../../inputs/bad-lines.ts";
import type { TableSurvey } from "../source.ts";

/** The line ends before each of the splits, which are in the order of their files. */
export async function linesBefore(
  splits: readonly FileSplit[],
  survey: TableSurvey,
  concurrency: number,
): Promise<number[]> {
  const gaps = splits.map((split, at) => {
    const earlier = splits[at - 1] as FileSplit | undefined;
    const from = earlier?.url === split.url && earlier.start <= split.start ? earlier.start : 0;
    const ranges = Array.from({ length: Math.ceil((split.start - from) / LINE_COUNT_BYTES) }, (_, n) => {
      const start = from + n * LINE_COUNT_BYTES;
      return { ...split, detail: undefined, start, end: Math.min(split.start, start + LINE_COUNT_BYTES) };
    });
    return { isFirst: from === 0, ranges };
  });
  const all = gaps.flatMap(({ ranges }) => ranges);
  const bytes = all.reduce((total, { start, end }) => total + end - start, 0);
  const partitions = dealt(all, Math.max(concurrency, Math.ceil(bytes / LINE_COUNT_BYTES)));
  const scan = { format: "csv", columns: [], options: { countsLines: true } } as const;
  const counts = all.length > 0 ? ((await survey(scan, partitions)) as number[]) : [];
  let [total, next] = [0, 0];
  return gaps.map(({ isFirst, ranges }) => {
    if (isFirst) total = 0;
    for (const end = next + ranges.length; next < end; next++) total += counts[next];
    return total;
  });
}
