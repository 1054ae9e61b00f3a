import { isUtf8 } from "node:buffer";
import { FanwiseError } from "../errors.ts";
import { LINE_BYTES_MAX, MIB } from "../limits.ts";
import { asUtf8, wrongEncoding } from "./encoding.ts";
import type { Format } from "./format.ts";
import { unpacked } from "./gzip.ts";

/** One record for each file: its URL and its text. */
export const wholeText: Format = {
  async *read(file, { options }) {
    const chunks: Buffer[] = [];
    let bytes = 0;
    for await (const chunk of asUtf8(unpacked(file), file.name, options)) {
      chunks.push(chunk);
      if ((bytes += chunk.length) > LINE_BYTES_MAX) {
        throw new FanwiseError(
          "BAD_INPUT",
          `${file.name} holds over ${LINE_BYTES_MAX / MIB} MiB, too much for one record. Read it with textFile.`,
        );
      }
    }
    const content = Buffer.concat(chunks);
    if (!isUtf8(content)) throw wrongEncoding(file.name, "utf-8");
    yield [[file.name, content.toString()]];
  },
};
