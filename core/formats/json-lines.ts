import { FanwiseError } from "../errors.ts";
import { SKIP_REMEDY } from "./bad-rows.ts";
import type { Format } from "./format.ts";
import { packed, packedExtension } from "./gzip.ts";
import { toJson } from "./json.ts";
import { readValues } from "./json-values.ts";
import { canSplitLines, placeOfLine } from "./lines.ts";
import { writeLines } from "./text.ts";

/** One JSON value on each line, or the items of one array. Blank lines are skipped. */
export const jsonLines: Format = {
  canSplit: (head, options) => options.layout !== "document" && canSplitLines(head, options),

  async *read(file, context) {
    for await (const { records, bad } of readValues(file, context)) {
      if (bad.length > 0 && !context.options.skipsBadRows) {
        const [{ index, why, remedy }] = bad;
        throw new FanwiseError(
          "BAD_INPUT",
          `${await placeOfLine(file, index)} ${why}. ${remedy} ${SKIP_REMEDY}`,
        );
      }
      if (bad.length > 0 && context.notes) context.notes.hasBadRows = true;
      if (records.length > 0) yield records;
    }
  },

  writer: {
    extension: packedExtension(".jsonl"),
    write: (input, { options }) => packed(writeLines(input, toJson), options),
  },
};
