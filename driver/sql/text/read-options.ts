/** The options of DuckDB's file functions, under the names that `fw.read` has for them. Its own names work too. */
import { preview } from "../../../core/operators/operator.ts";
import { foldName } from "../../../core/sql/text.ts";
import type { TableFormatName } from "../../../core/tables/read/index.ts";
import { sqlError } from "./tree.ts";

export interface ReadOptions {
  readonly [option: string]: unknown;
  /** For the first columns. */
  readonly names?: readonly string[];
  /** For some columns, each by its name or position. */
  readonly types?: readonly (readonly [string | number, string])[];
}

/** Gives nothing for a value that it does not take. */
type Rule = (value: unknown) => ReadOptions | undefined;
type Rules = Readonly<Record<string, Rule>>;

const FLAGS = new Map<unknown, boolean>([
  ...[true, 1, "true", "1"].map((value) => [value, true] as const),
  ...[false, 0, "false", "0"].map((value) => [value, false] as const),
]);

const as =
  (name: string): Rule =>
  (value) => ({ [name]: value });
const flag =
  (make: (isOn: boolean) => ReadOptions): Rule =>
  (value) => {
    const isOn = FLAGS.get(typeof value === "string" ? foldName(value) : value);
    return isOn === undefined ? undefined : make(isOn);
  };
/** For what our readers find out or do anyway. */
const needless: Rule = () => ({});
const only =
  (...values: unknown[]): Rule =>
  (value) =>
    values.includes(value) ? {} : undefined;
const isTexts = (value: unknown): value is string[] =>
  Array.isArray(value) && value.every((item) => typeof item === "string");

const delimiter: Rule = (value) => ({ delimiter: value === "\\t" ? "\t" : value });
const nulls: Rule = (value) => ({ nullValues: [value].flat() });
const names: Rule = (value) => (isTexts(value) ? { names: value } : undefined);
const schema: Rule = (value) => ({
  schema: value instanceof Map ? [...value].map(([name, type]: unknown[]) => ({ name, type })) : value,
});
const types: Rule = (value) =>
  (value instanceof Map || Array.isArray(value)) && isTexts([...value.values()])
    ? { types: [...(value as Map<string, string>).entries()] }
    : undefined;

const ANY_FORMAT: Rules = {
  hive_partitioning: flag((hivePartitioning) => ({ hivePartitioning })),
  union_by_name: needless,
};
const TEXT_FORMAT: Rules = {
  ...ANY_FORMAT,
  auto_detect: needless,
  bad_rows: (value) => ({ badRows: value instanceof Map ? Object.fromEntries(value) : value }),
  columns: schema,
  compression: only("auto", "auto_detect", "gzip", "none", "uncompressed"),
  date_format: as("dateFormat"),
  encoding: (value) => ({ encoding: value === "latin-1" ? "latin1" : value }),
  ignore_errors: flag((isOn) => ({ badRows: isOn ? "skip" : "error" })),
  sample_size: needless,
  schema,
};
const RULES: Readonly<Record<TableFormatName, Rules>> = {
  csv: {
    ...TEXT_FORMAT,
    accounting: flag((accounting) => ({ accounting })),
    all_varchar: flag((isOn) => ({ inferSchema: !isOn })),
    buffer_size: needless,
    column_names: names,
    column_types: types,
    decimal_separator: as("decimalSeparator"),
    delim: delimiter,
    delimiter,
    dtypes: types,
    escape: as("escape"),
    header: flag((header) => ({ header })),
    infer_schema: flag((inferSchema) => ({ inferSchema })),
    keep_empty_rows: flag((keepEmptyRows) => ({ keepEmptyRows })),
    max_line_size: needless,
    names,
    new_line: needless,
    null_values: nulls,
    nullstr: nulls,
    parallel: needless,
    quote: as("quote"),
    sep: delimiter,
    skip: as("skip"),
    skip_footer: as("skipFooter"),
    thousands: as("thousandsSeparator"),
    thousands_separator: as("thousandsSeparator"),
    timestamp_format: as("timestampFormat"),
    types,
    units: (value) => ({ units: [value].flat() }),
  },
  json: {
    ...TEXT_FORMAT,
    format: only("auto", "newline_delimited", "nd", "array", "unstructured"),
    maximum_object_size: needless,
    records: only("auto", "true", true),
  },
  parquet: ANY_FORMAT,
};

export function readOptions(
  call: string,
  format: TableFormatName,
  given: ReadonlyMap<string, unknown>,
): ReadOptions {
  const plain = (name: string): string => foldName(name).replaceAll("_", "");
  const rules = Object.entries(RULES[format]);
  const options = [...given].map(([name, value]) => {
    const rule = rules.find(([known]) => plain(known) === plain(name))?.[1];
    if (rule === undefined) {
      const known = rules.map(([each]) => each).sort();
      throw sqlError(`${call} has no option ${name} here. Its options are ${known.join(", ")}.`);
    }
    const own = rule(value);
    if (own === undefined) throw sqlError(`The option ${name} of ${call} cannot be ${preview(value)}.`);
    return own;
  });
  return Object.assign({}, ...options) as ReadOptions;
}
