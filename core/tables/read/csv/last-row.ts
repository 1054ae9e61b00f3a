import { closeSync, openSync, readSync } from "node:fs";
import { CR, LF } from "../text/content.ts";
import { ROW_BYTES, type Staged } from "./pieces.ts";

/**
 * Whether the last row may be over `ROW_BYTES`. DuckDB refuses such a row anywhere else, but at the end of a file it
 * drops it with no error. From the end, a line end is between rows if an even number of quotes follow it.
 */
export function mayEndInLongRow({ path, bytes }: Staged, quote: string): boolean {
  if (bytes <= ROW_BYTES) return false;
  const tail = Buffer.allocUnsafe(ROW_BYTES);
  const file = openSync(path, "r");
  try {
    readSync(file, tail, 0, tail.length, bytes - tail.length);
  } finally {
    closeSync(file);
  }
  const mark = quote.charCodeAt(0);
  let [isInside, hasText] = [false, false];
  for (let at = tail.length - 1; at >= 0; at--) {
    if (tail[at] === mark) isInside = !isInside;
    if (tail[at] !== LF && tail[at] !== CR) hasText = true;
    else if (hasText && !isInside) return false;
  }
  return true;
}
