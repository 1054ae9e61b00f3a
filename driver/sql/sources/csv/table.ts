/** A CSV table as far as it is known, and the surveys that make it known. */
import { FanwiseError } from "../../../../core/errors.ts";
import { TEXT_SAMPLE_FILES } from "../../../../core/limits.ts";
import type { Column } from "../../../../core/sql/types.ts";
import type { Passage } from "../../../../core/tables/read/csv/cuts.ts";
import type { CsvPlan, Field } from "../../../../core/tables/read/csv/plan.ts";
import type { FieldFacts } from "../../../../core/tables/read/csv/survey.ts";
import type { Findings } from "../../../../core/tables/read/text/findings.ts";
import type { FileTable, TableSurvey } from "../source.ts";
import type { CsvOptions } from "../text-options.ts";
import { countOf, merged, type Partitions, type TextInput } from "../text/input.ts";
import { setAsideAfter } from "../text/set-aside.ts";
import { anchored, isCut, rowStartsOf } from "./anchors.ts";
import { declaredFields, inferredFields, mergeFacts } from "./fields.ts";
import { warnOfText } from "./near-misses.ts";

export interface Reading {
  readonly input: TextInput;
  readonly options: CsvOptions;
  readonly plan: CsvPlan;
  /** The columns of a schema or a manifest, and the field that each reads. */
  readonly declared?: { readonly columns: readonly Column[]; readonly keys: readonly string[] };
}

/** Surveys a sample, or everything. */
export type Look = (plan: CsvPlan) => Promise<Findings<FieldFacts[]>>;

/** The table that a survey shows. `known` is what an earlier one found. */
export async function learn(
  reading: Reading,
  look: Look,
  known: readonly FieldFacts[] = [],
): Promise<FileTable> {
  const { input, options, declared } = reading;
  const isText = (key: string): boolean =>
    declared
      ? [undefined, "VARCHAR"].includes(declared.columns[declared.keys.indexOf(key)]?.type)
      : known.some((facts) => facts.key === key && facts.forms.length === 0);
  const untyped = [...reading.plan.keys, ...known.map(({ key }) => key)].filter(isText);
  const isInferred = !declared && options.inferSchema !== false;
  let plan: CsvPlan = {
    ...reading.plan,
    survey: { kind: reading.plan.spelling.isSaved ? "rows" : "types", untyped, tallies: isInferred },
  };
  let found = await look(plan);
  if (options.escape === undefined && found.bad.some(({ hasBackslash }) => hasBackslash)) {
    const other = { ...plan, syntax: { ...plan.syntax, escape: "\\" } };
    const second = await look(other);
    if (
      second.bad.length === 0 ||
      (!second.bad.some(({ isFatal }) => isFatal) &&
        second.rows > found.rows &&
        countOf(second.bad) < countOf(found.bad))
    )
      [plan, found] = [other, second];
  }
  await input.report(found, !found.isPartial && !declared);

  // The sample's values have been counted again, and what was text in it has been told of.
  const facts = mergeFacts([known.map((facts) => ({ ...facts, tally: undefined })), found.facts]);
  plan = { ...plan, isGuess: found.isPartial, survey: undefined };
  const doubts = new Map<string, string>();
  const fields = fieldsOf({ ...reading, plan }, facts, doubts);
  if (isInferred) await warnOfText(input, facts, plan);
  if (!plan.isGuess) for (const doubt of doubts.values()) input.warn(doubt);
  if (declared && plan.skipsBadRows) {
    plan = { ...plan, required: fields };
    if (!plan.isGuess) await input.report((found = await look({ ...plan, survey: { kind: "rows" } })), true);
  }
  return csvTable({ ...reading, plan }, fields, facts, input.estimate(found), found.starts, doubts);
}

function fieldsOf(
  { options, plan, declared }: Reading,
  facts: readonly FieldFacts[],
  doubts: Map<string, string>,
): Field[] {
  if (!declared) {
    if (options.inferSchema !== false) return inferredFields(facts, plan, doubts);
    return inferredFields(facts, plan).map((field) => ({
      ...field,
      type: "VARCHAR",
      forms: [],
    }));
  }
  const missing = declared.keys.findIndex(
    (key) => !plan.keys.includes(key) && !facts.some((field) => field.key === key),
  );
  if (missing >= 0 && !plan.isGuess) {
    throw new FanwiseError(
      "BAD_INPUT",
      `The option schema has the column ${declared.columns[missing].name}, but no header of the input does. ` +
        `They have ${facts.map(({ name }) => name).join(", ")}.`,
    );
  }
  return declaredFields(declared.columns, declared.keys, plan.spelling.isSaved ? [] : facts, plan);
}

export function csvTable(
  reading: Reading,
  fields: readonly Field[],
  facts: readonly FieldFacts[],
  rows: number,
  starts: Findings<unknown>["starts"] = [],
  doubts: ReadonlyMap<string, string> = new Map(),
): FileTable {
  const { input, plan, declared } = reading;
  const keys = declared
    ? [...new Set([...plan.keys, ...facts.map(({ key }) => key)])]
    : fields.map(({ key }) => key);
  const columnsOf = (fields: readonly Field[]): Column[] => fields.map(({ name, type }) => ({ name, type }));
  const table: FileTable = {
    columns: columnsOf(fields),
    rows,
    async scan({ columns }, layout) {
      const read = columns.map((at) => fields[at]);
      const cut = await input.cut(layout);
      const partitions = anchored(
        cut,
        starts,
        ({ size }) => !plan.isGuess || size <= input.limits.wholeBytes / 16,
      );
      const options = { plan: { ...plan, keys, fields: read } satisfies CsvPlan };
      const scan = { format: "csv", columns: columnsOf(read), options } as const;
      const listing: CsvPlan = { ...plan, survey: { kind: "rows" } };
      setAsideAfter(input, scan, listing);
      // Under a guess, a doubt stands only once the tasks have found no value that settles it.
      for (const doubt of plan.isGuess ? read.flatMap(({ key }) => doubts.get(key) ?? []) : [])
        input.env.followUps.add(options, () => input.warn(doubt));
      return { scan, partitions, ...input.share(partitions, rows) };
    },
  };
  if (!plan.isGuess) return table;
  return {
    ...table,
    hasSureColumns: declared !== undefined,
    mayGainColumns: !declared && input.files.length > TEXT_SAMPLE_FILES,
    settle(survey) {
      const fresh = { ...reading, input: input.fork(survey), plan: { ...plan, required: [] } };
      return learn(fresh, (plan) => surveyAll(fresh.input, plan, survey), facts);
    },
  };
}

async function surveyAll(
  input: TextInput,
  plan: CsvPlan,
  survey: TableSurvey,
): Promise<Findings<FieldFacts[]>> {
  const run = (plan: CsvPlan, partitions: Partitions): Promise<unknown[]> =>
    survey({ format: "csv", columns: [], options: { plan } }, partitions);
  for (;;) {
    const partitions = await input.cut();
    let found = merged<FieldFacts[]>(await run(plan, partitions));
    if (input.addLegacy(found.legacy)) continue;
    const cut = partitions.map((splits) => splits.filter(isCut)).filter((splits) => splits.length > 0);
    // A split that ends inside quotes has such a fault, and what the next one found is then worth nothing.
    const isInDoubt =
      found.bad.some(({ isFatal }) => isFatal) || (found.bad.length > 0 && !plan.skipsBadRows);
    if (isInDoubt && cut.length > 0 && plan.syntax.quote !== "") {
      const passages = (await run({ ...plan, survey: { kind: "cuts" } }, cut)) as Passage[];
      found = merged(await run(plan, anchored(partitions, rowStartsOf(cut.flat(), passages))));
      if (input.addLegacy(found.legacy)) continue;
    }
    return { ...found, facts: mergeFacts(found.facts) };
  }
}
