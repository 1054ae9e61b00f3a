/**
 * A partitioning as a manifest keeps it. Hashes and ranges come back whole. A custom partitioner's code is not
 * stored, so that reading data never runs any: a later run knows it again when it brings the same one.
 */
import { RangePartitioner } from "../../core/api/partitioners.ts";
import { decodeFrame, encodeFrame } from "../../core/blocks/frames.ts";
import type { Classes } from "../../core/codec/tags.ts";
import { FanwiseError } from "../../core/errors.ts";
import type { Label } from "../../core/stage.ts";
import { hashed, type Partitioning, partitioningOf } from "../plan/partitioning.ts";
import type { Shipper } from "../ship/shipper.ts";
import type { SavedPartitioning } from "./manifest.ts";

const NO_CLASSES: Classes = {
  idOf: () => undefined,
  prototypeOf(id) {
    throw new FanwiseError(
      "CORRUPT_DATA",
      `The saved bounds of a dataset name the class ${id}. Save it again.`,
    );
  },
};

export function savePartitioning({ id, kind, count, partitioner, shipped }: Partitioning): SavedPartitioning {
  if (kind === "hash") return { id, kind, count };
  // Bounds that hold instances would need their class.
  const isPlainData = shipped?.kind === "captured" && shipped.cells.length === 1;
  if (!(partitioner instanceof RangePartitioner) || kind !== "range" || !isPlainData)
    return { id, kind: "custom", count };
  const bounds = encodeFrame(partitioner.bounds ?? [], NO_CLASSES).toString("base64");
  return { id, kind, count, bounds, ascending: partitioner.ascending };
}

export function restorePartitioning(
  saved: SavedPartitioning,
  shipper: Shipper,
  label: Label,
): Partitioning | undefined {
  const { id, kind, count, bounds = "", ascending } = saved;
  if (kind === "custom") return { id, kind, count };
  // Another family of hashes places keys differently.
  if (kind === "hash") return hashed(count).id === id ? hashed(count) : undefined;
  const partitioner = new RangePartitioner(decodeFrame(Buffer.from(bounds, "base64"), NO_CLASSES), ascending);
  return partitioner.numPartitions === count ? partitioningOf(partitioner, shipper, label) : undefined;
}
