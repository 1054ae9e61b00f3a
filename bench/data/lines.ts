import { appendFileSync, writeFileSync } from "node:fs";
import { cachedFile } from "../cache.ts";

const LINES_PER_WRITE = 10_000;

/** A cached file of `count` lines. `name` must change with anything that changes them. */
export function linesFile(name: string, count: number, line: (index: number) => string): string {
  return cachedFile(name, (path) => {
    writeFileSync(path, "");
    for (let start = 0; start < count; start += LINES_PER_WRITE) {
      const length = Math.min(LINES_PER_WRITE, count - start);
      appendFileSync(path, Array.from({ length }, (_, offset) => `${line(start + offset)}\n`).join(""));
    }
  });
}
