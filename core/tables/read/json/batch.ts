/** Rows that have been checked, on their way to DuckDB in a file with one on each line. */
import { appendFileSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { duckMessage } from "../../../duck/errors.ts";
import { MIB } from "../../../limits.ts";
import { quoteName, quoteText } from "../../../sql/text.ts";
import { type Column, mapScalars, parseType, printType } from "../../../sql/types.ts";
import type { Site } from "../../site.ts";
import { CR, LF, type Text } from "../text/content.ts";
import { badRowsError } from "../text/findings.ts";
import type { Rows } from "./rows.ts";
import type { Edit } from "./scanner.ts";

const LINE_END = Buffer.from("\n");
const NO_EDITS: readonly Edit[] = [];
/** DuckDB cannot read these from JSON, or reads other bytes than it wrote. The insert casts their text. */
const AS_TEXT = ["BLOB", "BIT", "BIGNUM", "JSON"];

function readAs(type: string): string {
  return printType(
    mapScalars(parseType(type), ({ name, text }) => (AS_TEXT.includes(name) ? "VARCHAR" : text)),
  );
}

export class Batch {
  bytes = 0;
  private readonly site: Site;
  private readonly path: string;
  private readonly buffer = Buffer.allocUnsafe(MIB / 4);
  private filled = 0;
  private longest = 0;
  /** Where the rows came from, to name the place of one that DuckDB refuses. */
  private sources: { readonly text: Text; readonly offsets: readonly number[] }[] = [];

  constructor(site: Site) {
    this.site = site;
    this.path = site.newPath(".json");
  }

  add(text: Text, { bytes, offset, rows, spansLines }: Rows): void {
    if (rows.length === 0) return;
    this.sources.push({ text, offsets: rows.map(({ start }) => offset + start) });
    // Valid JSON has line ends only between its tokens.
    if (spansLines)
      for (let at = rows[0].start, { end } = rows[rows.length - 1]; at < end; at++)
        if (bytes[at] === LF || bytes[at] === CR) bytes[at] = 32;
    // Rows that follow each other line by line are copied as one run.
    let [from, to] = [rows[0].start, rows[0].start];
    for (const { start, end, edits = NO_EDITS } of rows) {
      if (start > rows[0].start && !(start === to + 1 && bytes[to] === LF)) {
        this.write(bytes, from, to);
        this.write(LINE_END);
        from = start;
      }
      let length = end - start;
      for (const [at, past, replacement] of edits) {
        const piece = Buffer.from(replacement);
        this.write(bytes, from, at);
        this.write(piece);
        [from, length] = [past, length + piece.length];
      }
      to = end;
      this.longest = Math.max(this.longest, length);
    }
    this.write(bytes, from, to);
    this.write(LINE_END);
  }

  async insertInto(table: string, columns: readonly Column[]): Promise<void> {
    if (this.bytes === 0) return;
    this.drain();
    const types = columns
      .map(({ name, type }) => `${quoteName(name)}: ${quoteText(readAs(type))}`)
      .join(", ");
    const insert = (): Promise<unknown> =>
      this.site.duck.run(
        `INSERT INTO ${table} SELECT * FROM read_json(${quoteText(this.path)}, format = 'newline_delimited',
           records = true, hive_partitioning = false, maximum_object_size = ${Math.max(MIB, this.longest + 16)},
           columns = {${types}})`,
      );
    await insert().catch(async (error: unknown) => Promise.reject(await this.explained(error, insert)));
    rmSync(this.path);
    [this.bytes, this.longest, this.sources] = [0, 0, []];
  }

  /** The line that DuckDB names is not always the one at fault, so this finds it by halving the rows. */
  private async explained(error: unknown, insert: () => Promise<unknown>): Promise<unknown> {
    if (!/JSON transform error|^Conversion Error/.test(duckMessage(error))) return error;
    let lines = readFileSync(this.path, "latin1").split("\n").slice(0, -1);
    let row = 0;
    while (lines.length > 1) {
      const half = lines.slice(0, lines.length >> 1);
      writeFileSync(this.path, half.join("\n"), "latin1");
      const failure = await insert().then(
        () => undefined,
        (thrown: unknown) => thrown,
      );
      if (failure) [lines, error] = [half, failure];
      else [lines, row] = [lines.slice(half.length), row + half.length];
    }
    const reason = /(?:in line \d+|^Conversion Error): (.*)/.exec(duckMessage(error))?.[1];
    const why = `does not fit its columns: ${reason}`;
    const bad = { why, remedy: "Name other types in the option schema.", count: 1, isFatal: true };
    for (const { text, offsets } of this.sources) {
      if (row < offsets.length)
        return badRowsError(await text.place(offsets[row]), { ...bad, at: offsets[row] });
      row -= offsets.length;
    }
    return error;
  }

  private write(bytes: Buffer, start = 0, end = bytes.length): void {
    this.bytes += end - start;
    while (start < end) {
      if (this.filled === this.buffer.length) this.drain();
      const copied = bytes.copy(this.buffer, this.filled, start, end);
      this.filled += copied;
      start += copied;
    }
  }

  private drain(): void {
    appendFileSync(this.path, this.buffer.subarray(0, this.filled));
    this.filled = 0;
  }
}
