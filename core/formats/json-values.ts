/** The values of a file for `jsonLines`, and the lines that hold none. */
import { isAscii } from "node:buffer";
import { FanwiseError, messageOf } from "../errors.ts";
import { BATCH_RECORDS_MAX } from "../limits.ts";
import { nameOf } from "../store/url.ts";
import { documentPieces, isDocument } from "../tables/read/json/document.ts";
import { attempt, Malformed, Scanner } from "../tables/read/json/scanner.ts";
import { asUtf8, ENCODING_REMEDY, encodingOf, hasUtf8Mark } from "./encoding.ts";
import type { FormatContext, OpenFile } from "./format.ts";
import { unpacked } from "./gzip.ts";
import { parseLaxJson } from "./json.ts";
import { countLineEnds } from "./line-ends.ts";
import { readLines } from "./lines.ts";
import { isPartName } from "./part-names.ts";
import { LineDecoder, topOf } from "./western.ts";

export interface BadLine {
  /** Among the lines of the split. */
  readonly index: number;
  /** Follows the file's name and line. */
  readonly why: string;
  readonly remedy: string;
  readonly text: string;
}

export interface Values {
  readonly records: unknown[];
  readonly bad: readonly BadLine[];
  /** Of the split so far. Not counted in a document, which only one split reads. */
  readonly lines: number;
}

const TOO_DEEP = {
  why: "is nested thousands of levels deep, too deep to parse",
  remedy: "Read it with textFile.",
};
const LINES_REMEDY = 'If the file is one array, or indented JSON, pass { layout: "document" }.';

export async function* readValues(file: OpenFile, context: FormatContext): AsyncGenerator<Values> {
  const layout = context.options.layout ?? (await layoutOf(file, context));
  if (layout === "lines") yield* onLines(file, context);
  // The first four bytes, by which the file was cut, do not tell a document from arrays on lines.
  else if (file.split.start === 0) yield* inDocument(file, context);
}

async function layoutOf(file: OpenFile, { options }: FormatContext): Promise<"lines" | "document"> {
  if (isPartName(nameOf(file.name))) return "lines";
  const decodedTop = async (count: number): Promise<{ bytes: Buffer; isAll: boolean }> => {
    const top = await topOf(file, count);
    const [encoding, isAll] = [encodingOf(top, options), top.length < count];
    if (!/^utf-16/.test(encoding)) return { bytes: top.subarray(hasUtf8Mark(top) ? 3 : 0), isAll };
    return { bytes: Buffer.from(new TextDecoder(encoding).decode(top)), isAll };
  };
  return (await isDocument(decodedTop, true)) ? "document" : "lines";
}

async function* onLines(file: OpenFile, context: FormatContext): AsyncGenerator<Values> {
  const undecodable = (line: Buffer, why: string): Omit<BadLine, "index"> => ({
    why,
    remedy: ENCODING_REMEDY,
    text: line.toString(),
  });
  let index = 0;
  for await (const lines of readLines(file, context, undecodable)) {
    const [records, bad]: [unknown[], BadLine[]] = [[], []];
    for (const line of lines) {
      if (typeof line !== "string") bad.push({ ...line, index });
      else {
        // This also drops the byte order marks of files that were joined.
        const text = line.trim();
        try {
          if (text !== "") records.push(parseLaxJson(text));
        } catch (error) {
          const fault = { why: `is not valid JSON (${messageOf(error)})`, remedy: LINES_REMEDY };
          bad.push({ ...(error instanceof RangeError ? TOO_DEEP : fault), index, text: line });
        }
      }
      index++;
    }
    yield { records, bad, lines: index };
  }
}

async function* inDocument(file: OpenFile, context: FormatContext): AsyncGenerator<Values> {
  const content = (): AsyncIterable<Buffer> => asUtf8(unpacked(file), file.name, context.options);
  const refusal = async (at: number, words: string): Promise<FanwiseError> =>
    new FanwiseError(
      "BAD_INPUT",
      `${file.name}, line ${1 + (await countLineEnds(upTo(content(), at)))}, ${words}`,
    );
  const [scanner, decoder] = [new Scanner(), new LineDecoder(file, context)];
  const spans: [start: number, end: number][] = [];
  const take = (start: number): number | Malformed => {
    const end = attempt(scanner, start, undefined);
    if (!(end instanceof Malformed)) spans.push([start, end]);
    return end;
  };
  const isGuess = context.options.layout === undefined;
  for await (const { bytes, offset, fault } of documentPieces(content(), 0, scanner, take, isGuess)) {
    const isUtf8 = isAscii(bytes) || (await decoder.isUtf8(bytes));
    const records: unknown[] = [];
    for (const [start, end] of spans.splice(0)) {
      const text = isUtf8 ? bytes.toString("utf8", start, end) : decoder.decode(bytes.subarray(start, end));
      if (text === undefined) throw await refusal(offset + start, `${decoder.fault}. ${ENCODING_REMEDY}`);
      records.push(parseLaxJson(text));
    }
    if (fault)
      throw await refusal(
        fault.at,
        `${fault.why}. If each line is a value of its own, pass { layout: "lines" }.`,
      );
    for (let at = 0; at < records.length; at += BATCH_RECORDS_MAX)
      yield { records: records.slice(at, at + BATCH_RECORDS_MAX), bad: [], lines: 0 };
  }
}

async function* upTo(chunks: AsyncIterable<Buffer>, count: number): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) {
    yield chunk.subarray(0, count);
    if ((count -= chunk.length) <= 0) return;
  }
}
