import type { Format } from "./format.ts";
import { isGzip } from "./gzip.ts";
import { readSequence } from "./sequence/read.ts";
import { writeSequence } from "./sequence/write.ts";

export { checkSequenceOptions } from "./sequence/options.ts";
export type { SequenceCompression, SequenceCompressionType, SequenceOptions } from "./sequence/options.ts";
export type { WritableType } from "./sequence/writables.ts";

/** Hadoop's SequenceFile. Each record is a `[key, value]` pair. */
export const sequence: Format = {
  canSplit: (head) => !isGzip(head),
  read: readSequence,
  writer: {
    extension: () => ".seq",
    write: (input, { options }) => writeSequence(input, options),
  },
};
