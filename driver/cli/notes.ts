import { escapedLines } from "../terminal.ts";

/** To standard error. It may quote what users wrote. */
export function printNote(text: string): void {
  process.stderr.write(`${escapedLines(text)}\n`);
}
