import { FanwiseError, messageOf } from "../errors.ts";
import type { Format } from "./format.ts";
import { packed, packedExtension } from "./gzip.ts";
import { parseJson, toJson } from "./json.ts";
import { canSplitLines, placeOfLine, readLines } from "./lines.ts";
import { writeLines } from "./text.ts";

/** One JSON value on each line. Blank lines are skipped. */
export const jsonLines: Format = {
  canSplit: canSplitLines,

  async *read(file, { options }) {
    let index = 0;
    for await (const lines of readLines(file, options)) {
      const records: unknown[] = [];
      try {
        for (const line of lines) {
          if (line.trim() !== "") records.push(parseJson(line));
          index++;
        }
      } catch (error) {
        throw new FanwiseError(
          "BAD_INPUT",
          `${await placeOfLine(file, index)} is not valid JSON (${messageOf(error)}). jsonLines needs one ` +
            "whole value on each line. Read other JSON with wholeTextFiles.",
        );
      }
      if (records.length > 0) yield records;
    }
  },

  writer: {
    extension: packedExtension(".jsonl"),
    write: (input, { options }) => packed(writeLines(input, toJson), options),
  },
};
