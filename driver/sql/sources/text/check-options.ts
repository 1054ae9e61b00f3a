import { FanwiseError } from "../../../../core/errors.ts";
import { checkEncoding } from "../../../../core/formats/encoding.ts";
import { preview } from "../../../../core/operators/operator.ts";
import type { FormatOptions } from "../../../../core/stage.ts";
import { BAD_ROWS_EXPECTED, isBadRowsOption } from "../../../inputs/bad-rows-option.ts";
import type { CsvOptions, JsonOptions } from "../text-options.ts";

type Check = readonly [expected: string, isValid: (value: unknown) => boolean];

const isText = (pattern: RegExp) => (value: unknown) => typeof value === "string" && pattern.test(value);
const FLAG: Check = ["true or false", (value) => typeof value === "boolean"];
const LINES: Check = [
  "a whole number of lines",
  (value) => Number.isSafeInteger(value) && (value as number) >= 0,
];
const FORMAT: Check = ['a format such as "%d/%m/%Y" or "dd/MM/yyyy"', isText(/^[^\0]+$/)];
const MARK: Check = ['one ASCII mark, or "" for none', isText(/^[!-/:-@[-`{-~]?$/)];

export const JSON_CHECKS: Readonly<Record<keyof JsonOptions, Check>> = {
  schema: [
    "text, an object or a list of columns",
    (value) => value !== null && /string|object/.test(typeof value),
  ],
  encoding: ["the name of an encoding", (value) => typeof value === "string" && checkEncoding(value) !== ""],
  dateFormat: FORMAT,
  badRows: [BAD_ROWS_EXPECTED, isBadRowsOption],
};

export const CSV_CHECKS: Readonly<Record<keyof CsvOptions, Check>> = {
  header: FLAG,
  delimiter: ["one or more characters, none of them a line end", isText(/^[^\r\n\0]+$/)],
  quote: MARK,
  escape: MARK,
  skip: LINES,
  skipFooter: LINES,
  keepEmptyRows: FLAG,
  nullValues: ["an array of strings", (value) => Array.isArray(value) && value.every(isText(/^/))],
  timestampFormat: FORMAT,
  decimalSeparator: ['"." or ","', isText(/^[.,]$/)],
  thousandsSeparator: ["one character that is no digit, letter or sign", isText(/^[^\w+\-\0]$/u)],
  units: [
    "an array of strings with no digits",
    (value) => Array.isArray(value) && value.every(isText(/^[^\d\0]+$/)),
  ],
  accounting: FLAG,
  inferSchema: FLAG,
  ...JSON_CHECKS,
};

export function checked<Options>(
  options: FormatOptions,
  checks: Readonly<Record<keyof Options, Check>>,
): Options {
  for (const [name, [expected, isValid]] of Object.entries<Check>(checks)) {
    const value = options[name];
    if (value !== undefined && !isValid(value))
      throw new FanwiseError(
        "BAD_OPTION",
        `The option ${name} must be ${expected}, but is ${preview(value)}.`,
      );
  }
  return options as Options;
}
