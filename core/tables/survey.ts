import { invariant } from "../errors.ts";
import type { Batches, FileSplit } from "../stage.ts";
import type { Runtime } from "../task/runtime.ts";
import { READERS, type TableScan } from "./read/index.ts";
import { openTexts } from "./read/text/content.ts";
import { Site } from "./site.ts";

/** A `table` input that no query reads gives its format's survey of the files, or each split's line ends. */
export async function* surveyTable(scan: TableScan, splits: readonly FileSplit[], runtime: Runtime): Batches {
  if (scan.options.countsLines) {
    for (const { start, end } of splits) runtime.metrics.input.bytes += end - start;
    for await (const text of openTexts(splits, runtime.store))
      yield [await text.lineEnds(text.split.start, text.split.end)];
    return;
  }
  const reader = READERS[scan.format];
  invariant(reader.survey, "only a format that guesses is surveyed");
  const site = await Site.open(runtime);
  try {
    yield* reader.survey(scan, splits, site);
    await site.check();
  } catch (error) {
    throw await site.explain(error);
  } finally {
    await site.close();
  }
}
