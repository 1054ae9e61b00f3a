import type { Duck } from "../../../core/duck/engine.ts";
import { FanwiseError } from "../../../core/errors.ts";
import type { Column } from "../../../core/sql/types.ts";
import { JSON_DIRECTIVES } from "../../../core/tables/read/json/dates.ts";
import { type JsonPlan, surveyJson } from "../../../core/tables/read/json/plan.ts";
import { isDocument } from "../../../core/tables/read/json/document.ts";
import { Node, type Shape } from "../../../core/tables/read/json/shape.ts";
import type { Findings, FirstText } from "../../../core/tables/read/text/findings.ts";
import { saveToOf, skipsBadRows } from "../../inputs/bad-rows-option.ts";
import { timeFormat } from "./csv/time-format.ts";
import type { FileTable, TableFormat, TableSurvey } from "./source.ts";
import type { JsonOptions } from "./text-options.ts";
import { checked, JSON_CHECKS } from "./text/check-options.ts";
import { merged, noColumns, SAMPLE_LIMITS, type SampleLimits, TextInput } from "./text/input.ts";
import { doubtsOf, warnOfText } from "./text/json-warnings.ts";
import { ownColumns, schemaIn } from "./text/schema.ts";
import { setAsideAfter } from "./text/set-aside.ts";

export function jsonFormat(limits: SampleLimits): TableFormat {
  return {
    optionNames: Object.keys(JSON_CHECKS),
    async open(files, given, saved, env, savedRows, inFolders = []) {
      const options = checked<JsonOptions>(given, JSON_CHECKS);
      const input = new TextInput(
        files,
        options,
        env,
        limits,
        async (text) => !(await isDocument((count) => text.top(count))),
      );
      const schema = await schemaIn(given, env.duck);
      const plan: JsonPlan = {
        encoding: options.encoding,
        skipsBadRows: skipsBadRows(options.badRows),
        saveTo: saveToOf(options.badRows),
        isGuess: false,
        dateFormat: await dateFormatOf(env.duck, options.dateFormat),
        shape: { bits: 0 },
        declared: schema ?? saved,
        isSaved: schema === undefined && saved !== undefined,
      };
      // That no row is bad is then a guess, so that a survey counts any that is.
      if (plan.declared && (plan.isSaved || input.files.length === 0))
        return jsonTable(
          input,
          { ...plan, isGuess: plan.skipsBadRows },
          plan.declared,
          savedRows ?? input.estimate(),
        );
      for (const file of input.files) {
        const found = await input.sample(file, (texts) => surveyJson(plan, texts));
        const isEmpty = found.facts.fields === undefined && found.bad.length === 0;
        const isSeen = (name: string): boolean =>
          found.facts.fields?.some(([key, { bits }]) => key === name && bits !== 0) ?? false;
        if (!isEmpty)
          return learned(
            input,
            { ...plan, declared: schema && ownColumns(schema, inFolders, isSeen) },
            found,
          );
        if (!found.isPartial) break;
      }
      throw noColumns(files, "a row with a key");
    },
  };
}

export const json = jsonFormat(SAMPLE_LIMITS);

/** The scanner knows fewer directives than DuckDB does. */
async function dateFormatOf(duck: Duck, given?: string): Promise<string | undefined> {
  const format = await timeFormat(duck, "dateFormat", given);
  const letters = Array.from(format?.matchAll(/%-?(.)/g) ?? [], ([, letter]) => letter);
  const isWhole = [/[Yy]/, /[mbB]/].every((part) => part.test(letters.join("")));
  const areKnown = letters.every(
    (letter, at) => JSON_DIRECTIVES.includes(letter) && letters.indexOf(letter) === at,
  );
  if (format === undefined || (isWhole && areKnown)) return format;
  throw new FanwiseError(
    "BAD_OPTION",
    `The option dateFormat is "${given}". For JSON it needs a year and a month, and may have a day and a time in ` +
      "whole seconds with no zone. Read other spellings as text, and apply strptime.",
  );
}

async function learned(input: TextInput, known: JsonPlan, found: Findings<Shape>): Promise<FileTable> {
  await input.report(found, !found.isPartial);
  const plan = { ...known, shape: found.facts, isGuess: found.isPartial };
  const row = new Node(true).merge(found.facts);
  const unseen = plan.declared?.find(({ name }) => row.fields.get(name)?.node.bits === 0);
  if (unseen && found.rows > 0) {
    const rows = found.isPartial ? "row of the sample" : "row";
    input.warn(
      `No ${rows} has the key ${unseen.name}, which the option schema names. Keys must match in case too.`,
    );
  }
  const columns = plan.declared ?? row.named().map(([name, node]) => ({ name, type: node.type() }));
  if (columns.length === 0) throw noColumns(input.files, "a row with a key");
  if (!plan.declared) await warnOfText(input, row, found.texts ?? []);
  if (!plan.isGuess) for (const doubt of doubtsOf(row).values()) input.warn(doubt);
  return jsonTable(input, plan, columns, input.estimate(found), found.texts);
}

function jsonTable(
  input: TextInput,
  plan: JsonPlan,
  all: readonly Column[],
  rows: number,
  texts: readonly FirstText[] = [],
): FileTable {
  const doubts = doubtsOf(new Node(true).merge(plan.isGuess ? plan.shape : { bits: 0 }));
  const table: FileTable = {
    columns: all,
    rows,
    async scan(request, layout) {
      const partitions = await input.cut(layout);
      const columns = request.columns.map((at) => all[at]);
      const scan = { format: "json", columns, options: { plan } } as const;
      setAsideAfter(input, scan, plan);
      // Under a guess, a doubt stands only once the tasks have found no value that settles it.
      for (const doubt of columns.flatMap(({ name }) => doubts.get(name) ?? []))
        input.env.followUps.add(scan.options, () => input.warn(doubt));
      return { scan, partitions, ...input.share(partitions, rows) };
    },
  };
  if (!plan.isGuess) return table;
  return {
    ...table,
    mayGainColumns: !plan.declared,
    hasSureColumns: plan.declared !== undefined,
    settle: (survey) => settle(input.fork(survey), plan, survey, texts),
  };
}

async function settle(
  input: TextInput,
  plan: JsonPlan,
  survey: TableSurvey,
  texts: readonly FirstText[],
): Promise<FileTable> {
  for (;;) {
    const found = merged<Shape>(
      await survey({ format: "json", columns: [], options: { plan } }, await input.cut()),
    );
    if (input.addLegacy(found.legacy)) continue;
    const row = found.facts.reduce((row, shape) => row.merge(shape), new Node(true));
    return learned(input, plan, { ...found, facts: row.shape(), texts: [...texts, ...(found.texts ?? [])] });
  }
}
