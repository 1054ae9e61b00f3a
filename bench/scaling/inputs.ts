import { appendFileSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const LINES_AT_ONCE = 10_000;

export function writeLines(
  path: string,
  count: number,
  line: (at: number) => string,
  head = "",
  tail = "",
): void {
  writeFileSync(path, head);
  for (let start = 0; start < count; start += LINES_AT_ONCE) {
    const length = Math.min(LINES_AT_ONCE, count - start);
    appendFileSync(path, Array.from({ length }, (_, at) => `${line(start + at)}\n`).join(""));
  }
  appendFileSync(path, tail);
}

export function writeFiles(folder: string, count: number, content: (at: number) => string): void {
  mkdirSync(folder);
  for (let at = 0; at < count; at++) writeFileSync(join(folder, String(at)), content(at));
}

export function list(count: number, item: (at: number) => string): string {
  return Array.from({ length: count }, (_, at) => item(at)).join();
}
