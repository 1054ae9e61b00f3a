/** Turns text in any encoding into UTF-8, which is all that the line splitter knows. */
import { FanwiseError } from "../errors.ts";
import type { FormatOptions } from "../stage.ts";
import { peek } from "./open-file.ts";

/** A byte order mark outranks the `encoding` option, which may have been meant for a folder's other files. */
export function encodingOf(head: Buffer, options: FormatOptions): string {
  if (head[0] === 0xff && head[1] === 0xfe) return "utf-16le";
  if (head[0] === 0xfe && head[1] === 0xff) return "utf-16be";
  if (hasUtf8Mark(head) || options.encoding === undefined) return "utf-8";
  return new TextDecoder(options.encoding as string).encoding;
}

function hasUtf8Mark(head: Buffer): boolean {
  return head[0] === 0xef && head[1] === 0xbb && head[2] === 0xbf;
}

/** Takes a stream from the start of a file. Drops its byte order mark. */
export async function* asUtf8(
  content: AsyncIterable<Buffer>,
  name: string,
  options: FormatOptions,
): AsyncGenerator<Buffer> {
  const [head, chunks] = await peek(content, 3);
  const encoding = encodingOf(head, options);
  if (encoding === "utf-8") {
    let skip = hasUtf8Mark(head) ? 3 : 0;
    for await (const chunk of chunks) {
      yield chunk.subarray(skip);
      skip = 0;
    }
    return;
  }
  const decoder = new TextDecoder(encoding, { fatal: true });
  try {
    for await (const chunk of chunks) yield Buffer.from(decoder.decode(chunk, { stream: true }));
    yield Buffer.from(decoder.decode());
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ERR_ENCODING_INVALID_ENCODED_DATA") throw error;
    throw wrongEncoding(name, encoding);
  }
}

export function wrongEncoding(place: string, encoding: string): FanwiseError {
  return new FanwiseError(
    "BAD_INPUT",
    `${place} is not valid ${encoding.toUpperCase()}. ` +
      'If the file has another encoding, name it, as in { encoding: "windows-1252" }.',
  );
}
