/** Turns the faults that a reader tells of into rows to set aside, with their lines and their text. */
import { appendFileSync, createReadStream, rmSync, writeFileSync } from "node:fs";
import type { BadRow } from "../../../formats/bad-rows.ts";
import { lineEndsIn } from "../../../formats/line-ends.ts";
import { wholeLines } from "../../../formats/lines.ts";
import { KIB } from "../../../limits.ts";
import type { Text } from "./content.ts";
import { badRowsError, type OnBadRows } from "./findings.ts";
import type { Scratch } from "./scratch.ts";

const HELD_CHARACTERS_MAX = 256 * KIB;

/** `read` tells of each row by itself. They wait on the disk, since a whole split may be bad. */
export async function* listBadRows(
  scratch: Scratch,
  read: (onBad: OnBadRows) => Promise<unknown>,
): AsyncGenerator<BadRow[]> {
  const path = scratch.newPath(".jsonl");
  writeFileSync(path, "");
  let held = "";
  let cursor: Cursor | undefined;
  try {
    await read(async (text, bad) => {
      if (bad.isFatal || bad.end === undefined) throw badRowsError(await text.place(bad.at), bad);
      if (cursor?.text !== text || bad.at < cursor.position) {
        await cursor?.close();
        cursor = new Cursor(text);
      }
      await cursor.moveTo(bad.at);
      const [{ line }, parts] = [cursor, [] as Buffer[]];
      await cursor.moveTo(bad.end, parts);
      const raw = Buffer.concat(parts).toString();
      const row: BadRow = { file: text.name, line, reason: bad.why, text: raw.replace(/(?:\r\n?|\n)$/, "") };
      held += `${JSON.stringify(row)}\n`;
      if (held.length > HELD_CHARACTERS_MAX) {
        appendFileSync(path, held);
        held = "";
      }
      return true;
    });
  } finally {
    await cursor?.close();
  }
  appendFileSync(path, held);
  for await (const piece of wholeLines(createReadStream(path), "A bad row")) {
    const lines = piece.toString().split("\n").slice(0, -1);
    yield lines.map((line) => JSON.parse(line) as BadRow);
  }
  rmSync(path);
}

/** Goes through a split once, and knows the line that it is on. */
class Cursor {
  readonly text: Text;
  position: number;
  line: number;
  private readonly chunks: AsyncGenerator<Buffer>;
  private chunk: Buffer = Buffer.alloc(0);
  private last: number | undefined;

  constructor(text: Text) {
    const { start } = text.split;
    this.text = text;
    this.position = start;
    this.line = 1 + (text.detail.linesBefore ?? 0);
    // The byte before the split tells whether its first is the rest of a CRLF.
    this.chunks = text.raw(Math.max(0, start - 1));
    this.last = start > 0 ? undefined : 0;
  }

  async moveTo(offset: number, passed?: Buffer[]): Promise<void> {
    while (this.position < offset) {
      if (this.chunk.length === 0) {
        const next = await this.chunks.next();
        if (next.done) return;
        this.chunk = this.last === undefined ? next.value.subarray(1) : next.value;
        this.last ??= next.value[0];
      }
      const part = this.chunk.subarray(0, offset - this.position);
      passed?.push(part);
      this.line += lineEndsIn(part, this.last as number);
      this.last = part.at(-1) ?? this.last;
      this.position += part.length;
      this.chunk = this.chunk.subarray(part.length);
    }
  }

  async close(): Promise<void> {
    await this.chunks.return(undefined);
  }
}
