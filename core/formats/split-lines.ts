/** Cuts a piece of a file into its lines. */
import { transcode } from "node:buffer";
import { MIB } from "../limits.ts";

export function splitLines(given: string): string[] {
  const text = given.includes("\r") ? given.replace(/\r\n?/g, "\n") : given;
  const lines: string[] = [];
  for (let start = 0, end; start < text.length; start = end + 1) {
    if ((end = text.indexOf("\n", start)) < 0) end = text.length;
    // `push` would be a call for each line, once V8 has seen it change the kind of an array.
    lines[lines.length] = text.substring(start, end);
  }
  return lines;
}

/** For valid UTF-8. By way of UTF-16 it is twice as fast, but takes more memory than a very long line can spare. */
export function utf8Lines(bytes: Buffer): string[] {
  return splitLines(
    bytes.length > MIB ? bytes.toString() : transcode(bytes, "utf8", "utf16le").toString("utf16le"),
  );
}
