import { HashPartitioner, RangePartitioner } from "../api/partitioners.ts";

/** Our own classes whose instances travel. No class of a job can have these ids. */
export const API_CLASSES: ReadonlyMap<string, object> = new Map<string, object>([
  ["fanwise:HashPartitioner", HashPartitioner.prototype],
  ["fanwise:RangePartitioner", RangePartitioner.prototype],
]);
