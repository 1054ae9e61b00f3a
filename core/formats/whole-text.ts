import { isUtf8 } from "node:buffer";
import { FanwiseError } from "../errors.ts";
import { LINE_BYTES_MAX, MIB } from "../limits.ts";
import { asUtf8, hasUtf8Mark, wrongEncoding } from "./encoding.ts";
import { type Format, HEAD_BYTES } from "./format.ts";
import { unpacked } from "./gzip.ts";
import { fromWestern, looksWestern, topOf } from "./western.ts";

/** One record for each file: its URL and its text. */
export const wholeText: Format = {
  async *read(file, { options, notes }) {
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
    if (isUtf8(content)) return yield [[file.name, content.toString()]];
    const isUnmarked = options.encoding === undefined && !hasUtf8Mark(await topOf(file, HEAD_BYTES));
    if (!isUnmarked || !looksWestern(content)) throw wrongEncoding(file.name, "utf-8");
    if (notes) notes.western ??= file.name;
    yield [[file.name, fromWestern(content)]];
  },
};
