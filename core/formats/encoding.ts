/** Turns text in any encoding into UTF-8, which is all that the line splitter knows. */
import { FanwiseError } from "../errors.ts";
import type { FormatOptions } from "../stage.ts";
import { HEAD_BYTES } from "./format.ts";
import { peek } from "./open-file.ts";

/** What is noticed only to be refused. Read as UTF-8 it might give text full of NULs, and no error. */
const REFUSALS: Readonly<Record<string, string>> = {
  "utf-32": "is UTF-32, which fanwise cannot read. Convert it to UTF-8.",
  "unmarked utf-16le": unmarked("utf-16le"),
  "unmarked utf-16be": unmarked("utf-16be"),
  zip: "is a zip archive or an Excel workbook, not text. Unpack it, or save the sheet as CSV.",
  xls: "is an Excel workbook or another Office file, not text. Save the sheet as CSV.",
  packed: "is packed with zstd or xz, and fanwise unpacks only gzip. Unpack it first.",
};

/** By their first four bytes. */
const SIGNATURES: Readonly<Record<string, string>> = {
  fffe0000: "utf-32",
  "0000feff": "utf-32",
  "504b0304": "zip",
  d0cf11e0: "xls",
  "28b52ffd": "packed",
  fd377a58: "packed",
};

function unmarked(encoding: string): string {
  return (
    "has NULs between its letters, like UTF-16 with no byte order mark. " +
    `Name its encoding, as in { encoding: "${encoding}" }.`
  );
}

/** A byte order mark outranks the `encoding` option, which may have been meant for a folder's other files. */
export function encodingOf(head: Buffer, options: FormatOptions): string {
  const signature = head.toString("hex", 0, 4);
  if (signature in SIGNATURES) return SIGNATURES[signature];
  if (head[0] === 0xff && head[1] === 0xfe) return "utf-16le";
  if (head[0] === 0xfe && head[1] === 0xff) return "utf-16be";
  if (hasUtf8Mark(head)) return "utf-8";
  if (options.encoding !== undefined) return checkEncoding(options.encoding);
  if (head[0] > 0 && head[1] === 0 && head[2] > 0 && head[3] === 0) return "unmarked utf-16le";
  if (head[0] === 0 && head[1] > 0 && head[2] === 0 && head[3] > 0) return "unmarked utf-16be";
  return "utf-8";
}

/** Returns the encoding's standard name, or throws `BAD_ARGUMENT`. */
export function checkEncoding(label: unknown): string {
  try {
    return new TextDecoder(label as string).encoding;
  } catch (error) {
    throw new FanwiseError(
      "BAD_ARGUMENT",
      `No encoding is named "${String(label)}". Use a name that TextDecoder knows, such as "windows-1252".`,
      { cause: error },
    );
  }
}

export function hasUtf8Mark(head: Buffer): boolean {
  return head[0] === 0xef && head[1] === 0xbb && head[2] === 0xbf;
}

/** Takes a stream from the start of a file. Drops its byte order mark. */
export async function* asUtf8(
  content: AsyncIterable<Buffer>,
  name: string,
  options: FormatOptions,
): AsyncGenerator<Buffer> {
  const [head, chunks] = await peek(content, HEAD_BYTES);
  try {
    yield* transcoded(head, chunks, name, encodingOf(head, options));
  } finally {
    await chunks[Symbol.asyncIterator]().return?.();
  }
}

async function* transcoded(
  head: Buffer,
  chunks: AsyncIterable<Buffer>,
  name: string,
  encoding: string,
): AsyncGenerator<Buffer> {
  if (encoding in REFUSALS) throw new FanwiseError("BAD_INPUT", `${name} ${REFUSALS[encoding]}`);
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

export const ENCODING_REMEDY =
  'If the file has another encoding, name it, as in { encoding: "windows-1252" }.';

export function wrongEncoding(place: string, encoding: string): FanwiseError {
  return new FanwiseError("BAD_INPUT", `${place} is not valid ${encoding.toUpperCase()}. ${ENCODING_REMEDY}`);
}
