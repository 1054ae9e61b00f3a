/**
 * Text that names no encoding is UTF-8, or else Windows-1252, as Notepad and Excel save it. A task sees only its own
 * split, so a line is decoded by what it holds and by the top of its file, which every task can read.
 */
import { isAscii, isUtf8 } from "node:buffer";
import { ENCODING_SIGN_BYTES } from "../limits.ts";
import { encodingOf } from "./encoding.ts";
import type { FormatContext, OpenFile } from "./format.ts";
import { isGzip, unpacked } from "./gzip.ts";
import { concat, peek } from "./open-file.ts";

/** Letters, signs and emoji in UTF-8, a byte with no meaning, or a whole word past ASCII, as other scripts have. */
const NOT_WESTERN = /[\xc2-\xc5\xe2][\x80-\xbf]|\xf0\x9f|[\x81\x8d\x8f\x90\x9d]|[\x80-\x9f\xa1-\xff]{5}/;

/** Any other character in UTF-8, such as μ or 男. */
const UTF8_CHARACTER = /[\xc6-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}/g;
/** Western text has one by chance where a word ends in a letter such as ß or É, and closing signs follow. */
const END_OF_WORD = /^(?:.[\x85\x91-\x94\x96\x97\xa0\xab\xae\xb4\xbb]+|\xc9\x99)$/;

/** Nearly any bytes are valid Windows-1252, so only this stands between a wrong guess and garbled text. */
export function looksWestern(bytes: Buffer): boolean {
  const text = bytes.toString("latin1");
  return (
    !NOT_WESTERN.test(text) && (text.match(UTF8_CHARACTER) ?? []).every((each) => END_OF_WORD.test(each))
  );
}

export function fromWestern(bytes: Buffer): string {
  // Unless it streams, Node 20 decodes this as Latin-1, which has no euro sign.
  return new TextDecoder("windows-1252").decode(bytes, { stream: true });
}

export function westernWarning(files: string): string {
  return `Reading ${files} as Windows-1252, not being valid UTF-8. If that is wrong, name the option encoding.`;
}

/** The first bytes of a file's content, unpacked but not decoded. */
export async function topOf(file: OpenFile, count: number): Promise<Buffer> {
  const raw = await concat(file.bytes(0, Math.min(count, file.split.size)));
  if (!isGzip(raw)) return raw;
  const [top, rest] = await peek(unpacked(file), count);
  await rest[Symbol.asyncIterator]().return?.();
  return top;
}

/** `either` if the top of the file is all ASCII. */
type Sign = "utf-8" | "windows-1252" | "either";

export class LineDecoder {
  private readonly file: OpenFile;
  private readonly context: FormatContext;
  private sign: Sign | undefined;

  constructor(file: OpenFile, context: FormatContext) {
    this.file = file;
    this.context = context;
    // Such text reaches the decoder as UTF-8.
    if (context.options.encoding !== undefined) this.sign = "utf-8";
  }

  /** Whether all these bytes can be decoded at once. If not, `decode` takes each of their lines. */
  async isUtf8(bytes: Buffer): Promise<boolean> {
    this.sign ??= signOf(await topOf(this.file, ENCODING_SIGN_BYTES));
    return this.sign !== "windows-1252" && isUtf8(bytes);
  }

  /** Gives nothing for a line that is in neither encoding. */
  decode(line: Buffer): string | undefined {
    if (this.sign === "windows-1252" ? isAscii(line) : isUtf8(line)) return line.toString();
    if (this.sign === "utf-8" || !looksWestern(line)) return undefined;
    if (this.context.notes) this.context.notes.western ??= this.file.name;
    return fromWestern(line);
  }

  /** Why `decode` gave nothing. */
  get fault(): string {
    return this.sign === "windows-1252"
      ? "is not Windows-1252, as the top of its file is"
      : "is not valid UTF-8";
  }
}

function signOf(top: Buffer): Sign {
  if (encodingOf(top, {}) !== "utf-8") return "utf-8";
  // The last character may be cut.
  const whole =
    top.length < ENCODING_SIGN_BYTES ? top : top.subarray(0, top.findLastIndex((byte) => byte < 0x80) + 1);
  if (isAscii(whole)) return "either";
  return !isUtf8(whole) && looksWestern(whole) ? "windows-1252" : "utf-8";
}
