/**
 * A journal in the store: numbered segments of gzipped JSON lines, each written only if it is absent. A driver takes
 * a run over by writing the next segment, which makes the next write of any earlier driver fail.
 */
import { constants } from "node:buffer";
import { randomBytes } from "node:crypto";
import { gunzipSync, gzipSync } from "node:zlib";
import { mapConcurrently } from "../../core/concurrently.ts";
import { FanwiseError, hasCode } from "../../core/errors.ts";
import { JOURNAL_SEGMENT_BYTES, JOURNAL_WRITE_TRIES, STORE_REQUESTS_AT_ONCE } from "../../core/limits.ts";
import { parseStored, parseVersioned } from "../../core/runs/stored-json.ts";
import { listAll, readAll, type Store } from "../../core/store/store.ts";
import { joinUrl, nameOf } from "../../core/store/url.ts";
import { type Entry, type Header, JOURNAL_VERSION } from "./entries.ts";
import { isEntry, isHeader } from "./entry-shapes.ts";

export interface Segment {
  readonly header: Header;
  readonly entries: readonly Entry[];
}

type Stamp = () => Pick<Header, "atMs" | "spent">;

export class Log {
  /** Gives what each segment says of the time and the cost. */
  stamp: Stamp;
  private readonly store: Store;
  private readonly folder: string;
  private readonly writer = randomBytes(8).toString("hex");
  /** The segments by which a driver took over from another. */
  private readonly fences = new Set<number>();
  private next = 0;
  private lines: string[] = [];
  private written: Promise<void> = Promise.resolve();

  constructor(store: Store, folder: string, stamp: Stamp) {
    this.store = store;
    this.folder = folder;
    this.stamp = stamp;
  }

  /** Gives all that earlier drivers wrote. Where there have been `some`, an empty folder is a fault. */
  async takeOver(entry: Entry & { kind: "driver" }, earlier: "none" | "maybe" | "some"): Promise<Segment[]> {
    const segments = earlier === "none" ? [] : await this.readAll(earlier === "some" ? 1 : 0);
    // An earlier driver may still be writing.
    while (!(await this.put([JSON.stringify(entry)]))) segments.push(await this.read(this.next++));
    for (const [number, { entries }] of segments.entries())
      if (entries[0]?.kind === "driver") this.fences.add(number);
    this.fences.add(this.next - 1).delete(0);
    return segments;
  }

  /** Fences nobody. What is added next follows these, or fails if a driver has written since. */
  async readAll(least = 0): Promise<Segment[]> {
    const listed = await listAll(this.store, this.folder);
    const found = listed.flatMap(({ url }) => /^\d{8}(?=\.jsonl\.gz$)/.exec(nameOf(url)) ?? []).map(Number);
    // However high a number is, one more than were found is enough to meet the gap before it.
    const count = found.reduce((most, number) => Math.max(most, 1 + Math.min(number, found.length)), least);
    const numbers = Array.from({ length: count }, (_, number) => number);
    this.next = count;
    return mapConcurrently(numbers, STORE_REQUESTS_AT_ONCE, (number) => this.read(number));
  }

  add(entry: Entry): void {
    this.lines.push(JSON.stringify(entry));
  }

  /** Resolves once all that was added is stored. Rejects with `SUPERSEDED` if another driver has the run. */
  flush(): Promise<void> {
    return (this.written = this.written.then(async () => {
      for (let left = this.lines.length; left > 0;) {
        let [count, bytes] = [0, 0];
        while (count < left && bytes < JOURNAL_SEGMENT_BYTES) bytes += this.lines[count++].length;
        left -= count;
        if (await this.put(this.lines.splice(0, count))) continue;
        throw new FanwiseError("SUPERSEDED", "Another driver has taken the run over, so this one stops.");
      }
    }));
  }

  /** For a run that has succeeded. The fences stay, as a driver that was only asleep must still fail to write. */
  async remove(): Promise<void> {
    if (this.fences.size === 0) return this.store.clear(this.folder);
    const numbers = Array.from({ length: this.next }, (_, number) => number);
    await this.store.delete(numbers.filter((each) => !this.fences.has(each)).map((each) => this.urlOf(each)));
  }

  /** Resolves to false if another driver wrote this segment. */
  private async put(lines: readonly string[]): Promise<boolean> {
    const header: Header = { version: JOURNAL_VERSION, writer: this.writer, ...this.stamp() };
    const body = gzipSync([JSON.stringify(header), ...lines].join("\n"), { level: 1 });
    for (let tries = 1; ; tries++) {
      try {
        await this.store.put(this.urlOf(this.next), body, { ifAbsent: true });
        break;
      } catch (error) {
        if (hasCode(error, "STORE_FAILED") && tries < JOURNAL_WRITE_TRIES) continue;
        if (!hasCode(error, "PRECONDITION_FAILED")) throw error;
        // A try that seemed to fail may have got through.
        if (tries > 1 && (await this.read(this.next)).header.writer === this.writer) break;
        return false;
      }
    }
    this.next++;
    return true;
  }

  private async read(number: number): Promise<Segment> {
    const url = this.urlOf(number);
    let lines: string[];
    try {
      const packed = await readAll(this.store, url);
      lines = String(gunzipSync(packed, { maxOutputLength: constants.MAX_STRING_LENGTH })).split("\n");
    } catch (cause) {
      if (cause instanceof FanwiseError && cause.code !== "OBJECT_NOT_FOUND") throw cause;
      throw new FanwiseError(
        "CORRUPT_DATA",
        `${url}, a part of the run's journal, is missing or damaged. Restore it, or check what the run has ` +
          "written and start a new one.",
        { cause },
      );
    }
    const header = parseVersioned<Header>(lines[0], url, JOURNAL_VERSION, isHeader);
    return { header, entries: lines.slice(1).map((line) => parseStored<Entry>(line, url, isEntry)) };
  }

  private urlOf(number: number): string {
    return joinUrl(this.folder, `${String(number).padStart(8, "0")}.jsonl.gz`);
  }
}
