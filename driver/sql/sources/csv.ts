import { FanwiseError } from "../../../core/errors.ts";
import { KIB, LINE_BYTES_MAX } from "../../../core/limits.ts";
import type { Column } from "../../../core/sql/types.ts";
import type { FileSplit, FormatOptions } from "../../../core/stage.ts";
import { keyOf, namesOf } from "../../../core/tables/read/csv/head.ts";
import type { CsvPlan } from "../../../core/tables/read/csv/plan.ts";
import { surveyCsv } from "../../../core/tables/read/csv/survey.ts";
import { AS_SAVED, NotUtf8Error, type Text } from "../../../core/tables/read/text/content.ts";
import { explained, fileOf } from "../../../core/tables/read/text/findings.ts";
import { saveToOf, skipsBadRows } from "../../inputs/bad-rows-option.ts";
import { type Dialect, detectDialect, syntaxOf } from "./csv/dialect.ts";
import { declaredFields, schemaKeys } from "./csv/fields.ts";
import { warnOfTotals } from "./csv/near-misses.ts";
import { csvTable, learn } from "./csv/table.ts";
import { timeFormat } from "./csv/time-format.ts";
import type { FileTable, SourceEnv, TableFormat } from "./source.ts";
import type { CsvOptions } from "./text-options.ts";
import { checked, CSV_CHECKS } from "./text/check-options.ts";
import { noColumns, SAMPLE_LIMITS, type SampleLimits, TextInput } from "./text/input.ts";
import { ownColumns, schemaIn } from "./text/schema.ts";

/** The dialect is found from this much, or from more if it holds hardly a row. */
const TOP_BYTES = 64 * KIB;

export function csvFormat(limits: SampleLimits): TableFormat {
  return {
    optionNames: Object.keys(CSV_CHECKS),
    open: (...given) => open(limits, ...given),
  };
}

export const csv = csvFormat(SAMPLE_LIMITS);

async function open(
  limits: SampleLimits,
  files: readonly FileSplit[],
  given: FormatOptions,
  saved: readonly Column[] | undefined,
  env: SourceEnv,
  savedRows?: number,
  inFolders: readonly string[] = [],
): Promise<FileTable> {
  const options = checked<CsvOptions>(given, CSV_CHECKS);
  const schema = await schemaIn(given, env.duck);
  const isSaved = saved !== undefined && schema === undefined && options.inferSchema !== false;
  const encoding = isSaved ? AS_SAVED : options.encoding;
  const input = new TextInput(files, { ...options, encoding }, env, limits);
  const base: CsvPlan = {
    encoding,
    skipsBadRows: skipsBadRows(options.badRows),
    saveTo: saveToOf(options.badRows),
    isGuess: false,
    syntax: syntaxOf(options, options.delimiter ?? ","),
    skip: options.skip ?? 0,
    skipFooter: options.skipFooter,
    keepsEmptyRows: options.keepEmptyRows ?? (saved === undefined ? undefined : true),
    hasHeader: options.header ?? true,
    isPositional: true,
    keys: [],
    takesAllFields: false,
    fields: [],
    required: [],
    spelling: {
      nullValues: options.nullValues ?? [],
      keepsEmpty: options.nullValues?.length === 0 && !isSaved,
      isSaved,
      decimalSeparator: decimalSeparatorOf(options),
      units: options.units,
      thousandsSeparator: options.thousandsSeparator,
      isAccounting: options.accounting,
      dateFormat: await timeFormat(env.duck, "dateFormat", options.dateFormat),
      timestampFormat: await timeFormat(env.duck, "timestampFormat", options.timestampFormat),
    },
  };

  const first = isSaved ? undefined : await firstDialect(input, options, base, schema);
  if (first === undefined) {
    const columns = schema ?? saved;
    if (columns === undefined) throw noColumns(files, "a header or a row");
    const declared = { columns, keys: columns.map((_, at) => String(at)) };
    // Left to guess are the places to cut a large file, and that there is no bad row to count.
    const isGuess =
      isSaved && (base.skipsBadRows || input.files.some(({ size }) => size > limits.wholeBytes));
    const plan = { ...base, keys: declared.keys, isGuess };
    const fields = declaredFields(columns, declared.keys, [], plan);
    return csvTable({ input, options, plan, declared }, fields, [], savedRows ?? input.estimate());
  }

  const [text, { cells, titleLines, ...dialect }] = first;
  const { hasHeader } = dialect;
  const names = namesOf(hasHeader ? cells : cells.map(() => ""));
  if (titleLines > 0) {
    const lines = titleLines === 1 ? "line" : `${titleLines} lines`;
    input.warn(`Skipping the ${lines} above the header of ${text.name}. If that is wrong, pass { skip: 0 }.`);
  }
  const plan = {
    ...base,
    ...dialect,
    isPositional: !hasHeader,
    keys: names.map(keyOf),
    takesAllFields: !schema,
  };
  const isNamed = (name: string): boolean => hasHeader && plan.keys.includes(keyOf(name));
  const renames = schema?.length === names.length && !schema.some(({ name }) => isNamed(name));
  const own = schema && !renames ? ownColumns(schema, inFolders, isNamed) : schema;
  const declared = own && { columns: own, keys: schemaKeys(own, names, hasHeader) };
  const file = input.files.find(({ url }) => url === text.split.url) as FileSplit;
  const table = await learn({ input, options, plan, declared }, (plan) =>
    input.sample(file, (texts, scratch) => surveyCsv(plan, texts, scratch)),
  );
  if (saved === undefined) await warnOfTotals(input, text, plan);
  return table;
}

function decimalSeparatorOf({ decimalSeparator, thousandsSeparator }: CsvOptions): "." | "," | undefined {
  if (decimalSeparator === undefined)
    return thousandsSeparator === "." ? "," : thousandsSeparator === "," ? "." : undefined;
  if (decimalSeparator !== thousandsSeparator) return decimalSeparator;
  throw new FanwiseError(
    "BAD_OPTION",
    `The options decimalSeparator and thousandsSeparator must differ, but both are "${decimalSeparator}".`,
  );
}

/** Of the first file that has a row. */
async function firstDialect(
  input: TextInput,
  options: CsvOptions,
  plan: CsvPlan,
  schema: readonly Column[] = [],
): Promise<[Text, Dialect] | undefined> {
  const names = schema.map(({ name }) => name);
  const detect = async (file: FileSplit): Promise<[Text, Dialect | undefined]> => {
    const text = await input.open(file);
    let [top, wanted] = ["", TOP_BYTES];
    for await (const chunk of text.bytes(text.begin)) {
      top += chunk.toString("latin1");
      for (; top.length > wanted && wanted <= LINE_BYTES_MAX; wanted *= 4) {
        const dialect = detectDialect(top.slice(0, wanted), false, options, names);
        if (dialect) return [text, dialect];
      }
      if (wanted > LINE_BYTES_MAX) break;
    }
    return [text, detectDialect(top, true, options, names)];
  };
  for (const file of input.files) {
    const [text, dialect] = await detect(file).catch(async (error: unknown) => {
      if (!(error instanceof NotUtf8Error && error.text.isUnmarked)) throw await explained(error, plan);
      input.addLegacy([fileOf(file)]);
      return detect(file).catch(async (error: unknown) => Promise.reject(await explained(error, plan)));
    });
    if (dialect) return [text, dialect];
  }
  return undefined;
}
