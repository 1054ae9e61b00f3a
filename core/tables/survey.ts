import { invariant } from "../errors.ts";
import type { Batches, FileSplit } from "../stage.ts";
import type { Runtime } from "../task/runtime.ts";
import { READERS, type TableScan } from "./read/index.ts";
import { Site } from "./site.ts";

/** A `table` input that no query reads gives its format's survey of the files. */
export async function* surveyTable(scan: TableScan, splits: readonly FileSplit[], runtime: Runtime): Batches {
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
