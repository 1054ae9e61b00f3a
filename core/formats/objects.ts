/**
 * fanwise's own format, which holds any record exactly: the letters "FWO", a version byte, then frames, the
 * last of which is empty so that a cut file is noticed.
 */
import { decodeFrame, encodeFrame, splitFrames } from "../blocks/frames.ts";
import { malformed } from "../codec/bytes.ts";
import type { Classes } from "../codec/tags.ts";
import { FanwiseError, hasCode } from "../errors.ts";
import { Batcher } from "../operators/operator.ts";
import type { Batches } from "../stage.ts";
import type { Format, OpenFile } from "./format.ts";
import { isGzip, packed, packedExtension, unpacked } from "./gzip.ts";
import { peek } from "./open-file.ts";

const MAGIC = "FWO";
const VERSION = 1;
const HEADER = Buffer.from([...Buffer.from(MAGIC), VERSION]);

export const objects: Format = {
  async *read(file, { options, classes }) {
    // The run that wrote the file had ids of its own for the classes.
    const ids = new Map(options.classIds as [string, string][] | undefined);
    const translated: Classes = {
      idOf: (prototype) => classes.idOf(prototype),
      prototypeOf: (id) => classes.prototypeOf(ids.get(id) ?? id),
    };
    try {
      let ended = false;
      const [content, bytesMax] = await contentOf(file);
      for await (const frame of splitFrames(afterHeader(content, file.name), bytesMax)) {
        const records = decodeFrame(frame, translated);
        if (ended) throw malformed("it goes on after its end");
        if (records.length > 0) yield records;
        else ended = true;
      }
      if (!ended) throw malformed("it ends early");
    } catch (error) {
      if (!hasCode(error, "CORRUPT_DATA")) throw error;
      throw new FanwiseError("BAD_INPUT", `Cannot read ${file.name}. ${error.message} Save it again.`);
    }
  },

  writer: {
    extension: packedExtension(".fwo"),
    write: (input, { options, classes }) => packed(writeFrames(input, classes), options),
  },
};

/** The file's bytes, and how many they are if that is known. */
async function contentOf(file: OpenFile): Promise<[AsyncIterable<Buffer>, number]> {
  const [head, chunks] = await peek(file.bytes(0), 2);
  if (!isGzip(head)) return [chunks, file.split.size];
  const unread = [chunks];
  // The first read is from the start, and is already under way.
  return [unpacked({ ...file, bytes: (start, end) => unread.pop() ?? file.bytes(start, end) }), Infinity];
}

async function* afterHeader(content: AsyncIterable<Buffer>, name: string): AsyncGenerator<Buffer> {
  const [head, chunks] = await peek(content, HEADER.length);
  let checked = false;
  for await (const chunk of chunks) {
    if (!checked) checkHeader(head, name);
    yield checked ? chunk : chunk.subarray(HEADER.length);
    checked = true;
  }
}

function checkHeader(head: Buffer, name: string): void {
  if (
    head.length < HEADER.length ||
    head.toString("latin1", 0, MAGIC.length) !== MAGIC ||
    head[MAGIC.length] === 0
  ) {
    throw new FanwiseError(
      "BAD_INPUT",
      `${name} is not an object file. objectFile reads what saveAsObjectFile wrote.`,
    );
  }
  if (head[MAGIC.length] > VERSION) {
    throw new FanwiseError(
      "NEWER_FORMAT",
      `${name} is an object file of version ${head[MAGIC.length]}, and this release reads up to ${VERSION}. ` +
        "Upgrade fanwise.",
    );
  }
}

async function* writeFrames(input: Batches, classes: Classes): AsyncGenerator<Buffer> {
  yield HEADER;
  const out = new Batcher();
  for await (const batch of input) {
    for (const record of batch) if (out.push(record)) yield encodeFrame(out.take(), classes);
  }
  for (const batch of out.rest()) yield encodeFrame(batch, classes);
  yield encodeFrame([], classes);
}
