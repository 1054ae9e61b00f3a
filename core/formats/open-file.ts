import { FanwiseError, hasCode } from "../errors.ts";
import { KIB } from "../limits.ts";
import type { FileSplit } from "../stage.ts";
import { asBuffer, type Store } from "../store/store.ts";
import type { OpenFile } from "./format.ts";

/** What is fetched past a split's end, for its last record. It doubles while the record goes on. */
const OVERRUN_BYTES = 16 * KIB;

export function openFile(split: FileSplit, store: Store): OpenFile {
  const { url, version } = split;
  const name = split.name ?? url;
  async function* bytes(start: number, end = split.size): AsyncGenerator<Buffer> {
    try {
      for (let overrun = OVERRUN_BYTES; start < end; overrun *= 2) {
        const stop = Math.min(end, Math.max(start, split.end) + overrun);
        for await (const chunk of store.read(url, { start, end: stop, version })) yield asBuffer(chunk);
        start = stop;
      }
    } catch (error) {
      if (!hasCode(error, "OBJECT_CHANGED", "OBJECT_NOT_FOUND")) throw error;
      throw new FanwiseError(
        "INPUT_CHANGED",
        `${name} was ${error.code === "OBJECT_CHANGED" ? "changed" : "deleted or overwritten"} after the job ` +
          "listed it. Run the job again once nothing is writing to it.",
        { cause: error },
      );
    }
  }
  return { name, split, bytes };
}

/** The same file, with all its bytes fetched now. */
export async function preload(file: OpenFile): Promise<OpenFile> {
  const content = await concat(file.bytes(0));
  return {
    ...file,
    async *bytes(start, end = content.length) {
      if (start < Math.min(end, content.length)) yield content.subarray(start, end);
    },
  };
}

export async function concat(chunks: AsyncIterable<Buffer>): Promise<Buffer> {
  const all: Buffer[] = [];
  for await (const chunk of chunks) all.push(chunk);
  return all.length === 1 ? all[0] : Buffer.concat(all);
}

/** The first `count` bytes of a stream, or fewer if it is shorter, and the whole stream again. */
export async function peek(
  chunks: AsyncIterable<Buffer>,
  count: number,
): Promise<[head: Buffer, chunks: AsyncIterable<Buffer>]> {
  const iterator = chunks[Symbol.asyncIterator]();
  let head: Buffer = Buffer.alloc(0);
  while (head.length < count) {
    const next = await iterator.next();
    if (next.done) break;
    head = head.length === 0 ? next.value : Buffer.concat([head, next.value]);
  }
  let unread = head.length > 0;
  // Not a generator, since one that was never started would ignore `return`, and leave the stream open.
  const again: AsyncIterator<Buffer> = {
    async next() {
      if (!unread) return iterator.next();
      unread = false;
      return { value: head };
    },
    return: async () => (await iterator.return?.()) ?? { done: true, value: undefined },
  };
  return [head.subarray(0, count), { [Symbol.asyncIterator]: () => again }];
}
