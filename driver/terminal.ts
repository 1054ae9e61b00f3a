/** Text that others wrote, made fit for a terminal. */
import { createRequire } from "node:module";
import { join } from "node:path";
import { printOwn } from "../core/logs/capture.ts";
import { packageRoot } from "../core/package-root.ts";

const ESCAPES: Readonly<Record<string, string>> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };
/** What would break a line, turn its text around, or give the terminal a command. */
const UNPRINTABLE = /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu;
const NOT_ASCII = /[^ -~]/;

export function escaped(text: string): string {
  return text.replace(
    UNPRINTABLE,
    (sign) => ESCAPES[sign] ?? `\\u${sign.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** As `escaped`, but lines and tabs stay. */
export function escapedLines(text: string): string {
  return text.replace(/[^\n\t]+/g, escaped);
}

export function printWarning(message: string): void {
  printOwn(`Warning: ${escaped(message)}\n`);
}

/** Whether standard error is a terminal that someone watches, and that can redraw a line. */
export function isLiveTerminal(): boolean {
  const { TERM, CI = "" } = process.env;
  return process.stderr.isTTY === true && TERM !== "dumb" && ["", "0", "false"].includes(CI);
}

/** The same value. `JSON.stringify` leaves some of what `escaped` takes out. */
export function escapedJson(value: unknown): string {
  return escaped(JSON.stringify(value));
}

export type WidthOf = (text: string) => number;

/** The quickest measure that is right for all these rows. */
export function widthFor(rows: readonly (readonly string[])[]): WidthOf {
  const isAscii = !rows.some((row) => row.some((text) => NOT_ASCII.test(text)));
  return isAscii ? (text) => text.length : terminalWidth();
}

/** Loaded late, as its Unicode tables take a tenth of a second. */
function terminalWidth(): WidthOf {
  return loadLate<{ default: WidthOf }>("string-width").default;
}

/** For an ES module. In the built CommonJS, `import()` would lose its default. */
export function loadLate<Module>(name: string): Module {
  return createRequire(join(packageRoot(), "package.json"))(name) as Module;
}

export function grid(names: string[], body: string[][], isNumber: boolean[], widthOf: WidthOf): string[] {
  const widths = names.map((name, at) =>
    body.reduce((most, row) => Math.max(most, widthOf(row[at])), widthOf(name)),
  );
  const rule = `+${widths.map((width) => "-".repeat(width + 2)).join("+")}+`;
  const line = (row: string[]): string => {
    const cells = row.map((text, at) => {
      const gap = " ".repeat(widths[at] - widthOf(text));
      return isNumber[at] ? gap + text : text + gap;
    });
    return `| ${cells.join(" | ")} |`;
  };
  return [rule, line(names), rule, ...body.map(line), rule];
}
