import type { FileSplit, Label } from "../../core/stage.ts";
import type { TableScan } from "../../core/tables/read/index.ts";
import type { Uploads } from "../catalog/uploads.ts";
import { fingerprintOf, type Fragment, NO_PARENTS } from "../plan/fragment.ts";
import { digestOfSplits } from "../plan/splits.ts";

/** Reads a list of splits in each partition. With `uploads`, local files are first put within reach of tasks. */
export async function tableFragment(
  scan: TableScan,
  partitions: readonly (readonly FileSplit[])[],
  label: Label,
  uploads: Uploads | undefined,
): Promise<Fragment> {
  const reachable = (await uploads?.reach(partitions)) ?? partitions;
  return {
    ...NO_PARENTS,
    node: { kind: "table", scan, label },
    partitions: partitions.length,
    fingerprint: fingerprintOf(scan, digestOfSplits(partitions)),
    slice: (partition) => ({ kind: "files", partition, splits: reachable[partition] }),
  };
}
