import type { Column } from "../../core/sql/types.ts";
import type { Label } from "../../core/stage.ts";
import type { Survey } from "../plan/facts.ts";
import type { Fragment } from "../plan/fragment.ts";

/** The columns that hold every record of a dataset without loss. */
export function inferColumns(records: Fragment, survey: Survey, label: Label): Promise<Column[]> {
  return Promise.reject(new Error(`Not written yet: ${records.partitions} ${typeof survey} ${label.name}`));
}
