import type { Column } from "../../../core/sql/types.ts";
import { type JsonPlan, surveyJson } from "../../../core/tables/read/json/plan.ts";
import { isDocument } from "../../../core/tables/read/json/rows.ts";
import { Node, type Shape } from "../../../core/tables/read/json/shape.ts";
import type { Findings } from "../../../core/tables/read/text/findings.ts";
import type { FileTable, TableFormat, TableSurvey } from "./source.ts";
import type { JsonOptions } from "./text-options.ts";
import { checked, JSON_CHECKS } from "./text/check-options.ts";
import { merged, noColumns, SAMPLE_LIMITS, type SampleLimits, TextInput } from "./text/input.ts";
import { ownColumns, schemaIn } from "./text/schema.ts";

export function jsonFormat(limits: SampleLimits): TableFormat {
  return {
    optionNames: Object.keys(JSON_CHECKS),
    async open(files, given, saved, env, savedRows, inFolders = []) {
      const options = checked<JsonOptions>(given, JSON_CHECKS);
      const input = new TextInput(files, options, env, limits, async (text) => !(await isDocument(text)));
      const schema = await schemaIn(given, env.duck);
      const plan: JsonPlan = {
        encoding: options.encoding,
        skipsBadRows: options.badRows === "skip",
        isGuess: false,
        shape: { bits: 0 },
        declared: schema ?? saved,
        isSaved: schema === undefined && saved !== undefined,
      };
      if (plan.declared && (plan.isSaved || input.files.length === 0))
        return jsonTable(input, plan, plan.declared, savedRows ?? input.estimate());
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
  return jsonTable(input, plan, columns, input.estimate(found));
}

function jsonTable(input: TextInput, plan: JsonPlan, all: readonly Column[], rows: number): FileTable {
  const table: FileTable = {
    columns: all,
    rows,
    async scan(request, layout) {
      const partitions = await input.cut(layout);
      const columns = request.columns.map((at) => all[at]);
      return {
        scan: { format: "json", columns, options: { plan } },
        partitions,
        ...input.share(partitions, rows),
      };
    },
  };
  if (!plan.isGuess) return table;
  return {
    ...table,
    mayGainColumns: !plan.declared,
    hasSureColumns: plan.declared !== undefined,
    settle: (survey) => settle(input.fork(), plan, survey),
  };
}

async function settle(input: TextInput, plan: JsonPlan, survey: TableSurvey): Promise<FileTable> {
  for (;;) {
    const found = merged<Shape>(
      await survey({ format: "json", columns: [], options: { plan } }, await input.cut()),
    );
    if (input.addLegacy(found.legacy)) continue;
    const row = found.facts.reduce((row, shape) => row.merge(shape), new Node(true));
    return learned(input, plan, { ...found, facts: row.shape() });
  }
}
