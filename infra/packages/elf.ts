/**
 * Linux loads a library by its segments, and never reads what follows them. In DuckDB's that is a debugger's symbol
 * table, and almost a quarter of the file. This does the work of `strip`, for either architecture and on any host.
 */
import { closeSync, copyFileSync, ftruncateSync, openSync, readSync, writeSync } from "node:fs";

/** "\x7fELF", 64 bits, little-endian. */
const MAGIC = Buffer.from([0x7f, 0x45, 0x4c, 0x46, 2, 1]);
const HEAD_BYTES = 4096;
/** Places in the file's header, and in that of a segment. */
const FILE = { segments: 32, sections: 40, segmentBytes: 54, segmentCount: 56, sectionCount: 60 };
const SEGMENT = { offset: 8, bytes: 32 };

/** Where the last segment ends. Nothing, for another kind of file. */
export function loadedBytesOf(path: string): number | undefined {
  const head = Buffer.alloc(HEAD_BYTES);
  withFile(path, "r", (fd) => readSync(fd, head));
  if (!head.subarray(0, MAGIC.length).equals(MAGIC)) return undefined;
  const wideAt = (at: number): number => Number(head.readBigUInt64LE(at));
  const [first, step] = [wideAt(FILE.segments), head.readUInt16LE(FILE.segmentBytes)];
  const starts = Array.from({ length: head.readUInt16LE(FILE.segmentCount) }, (_, at) => first + at * step);
  if (starts.length === 0 || first + starts.length * step > HEAD_BYTES) return undefined;
  return Math.max(...starts.map((at) => wideAt(at + SEGMENT.offset) + wideAt(at + SEGMENT.bytes)));
}

/** `bytes` is what `loadedBytesOf` gave. */
export function copyLoaded(source: string, target: string, bytes: number): void {
  copyFileSync(source, target);
  withFile(target, "r+", (fd) => {
    ftruncateSync(fd, bytes);
    // The header may no longer point at a table of sections.
    writeSync(fd, Buffer.alloc(8), 0, 8, FILE.sections);
    writeSync(fd, Buffer.alloc(4), 0, 4, FILE.sectionCount);
  });
}

function withFile(path: string, flags: string, work: (fd: number) => void): void {
  const fd = openSync(path, flags);
  try {
    work(fd);
  } finally {
    closeSync(fd);
  }
}
