import { FanwiseError } from "../errors.ts";
import { preview } from "../operators/operator.ts";
import type { Batches } from "../stage.ts";
import type { Format } from "./format.ts";
import { packed, packedExtension } from "./gzip.ts";
import { toJson } from "./json.ts";
import { canSplitLines, readLines } from "./lines.ts";

/** One record for each line. */
export const text: Format = {
  canSplit: canSplitLines,
  read: (file, context) => readLines(file, context),
  writer: {
    extension: packedExtension(".txt"),
    write: (input, { options }) => packed(writeLines(input, lineOf), options),
  },
};

/** `String` would turn every object into "[object Object]", and lose the brackets of a pair. */
function lineOf(record: unknown): string {
  if (record instanceof Date && !Number.isNaN(record.getTime())) return record.toISOString();
  if (typeof record === "object" || typeof record === "function") return toJson(record);
  return typeof record === "string" ? record : String(record);
}

export async function* writeLines(
  input: Batches,
  lineOf: (record: unknown) => string,
): AsyncGenerator<Buffer> {
  for await (const batch of input) {
    if (batch.length === 0) continue;
    // Faster than `join`, which takes a slow path for slices of other strings.
    let joined = "";
    for (let i = 0; i < batch.length; i++) joined += `${lineOf(batch[i])}\n`;
    if (!joined.isWellFormed()) {
      throw new FanwiseError(
        "BAD_RECORD",
        `UTF-8 cannot hold ${preview(batch.map(lineOf).find((line) => !line.isWellFormed()))}, which has half of a ` +
          "surrogate pair. Mend it with toWellFormed(), or use saveAsJsonLines.",
      );
    }
    // Twice as fast as `Buffer.from`.
    const bytes = Buffer.allocUnsafe(Buffer.byteLength(joined));
    yield bytes.subarray(0, bytes.write(joined));
  }
}
