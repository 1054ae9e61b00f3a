import { nameAt, selectList } from "../../sql/text.ts";
import { passageOf } from "./csv/cuts.ts";
import { readHead } from "./csv/head.ts";
import { Loader } from "./csv/load.ts";
import type { CsvPlan } from "./csv/plan.ts";
import { surveyCsv } from "./csv/survey.ts";
import { columnsInFiles, withFolders } from "./folder-columns.ts";
import type { TableReader } from "./index.ts";
import { admitted } from "./text/admitted.ts";
import { listBadRows } from "./text/bad-rows.ts";
import { openTexts } from "./text/content.ts";
import { explained, inQuery, wrongGuess } from "./text/findings.ts";
import { newRowsTable } from "./text/scratch.ts";

export const csv: TableReader = {
  async read(scan, splits, site, intake) {
    const plan = scan.options.plan as CsvPlan;
    const { store, metrics } = site.runtime;
    const columns = columnsInFiles(scan);
    const table = await newRowsTable(
      site,
      scan.fromFolders ? [...columns, { name: "split", type: "INTEGER" }] : columns,
    );
    const positions = new Map(splits.map((split, at) => [split, at]));
    const known = new Set(plan.keys);
    const unseen = plan.isGuess ? plan.fields.find(({ key }) => !known.has(key)) : undefined;
    if (unseen) throw wrongGuess(`no file that was sampled has the column ${unseen.name}.`);
    const loader: Loader = new Loader(plan, site, {
      onBad: inQuery(plan),
      keysIn({ keys, names, named }) {
        const extra = keys.findIndex((key, at) => at < named && !known.has(key));
        if (plan.takesAllFields && extra >= 0) throw wrongGuess(`a file has the column ${names[extra]} too.`);
        return plan.fields.map(({ key }) => key);
      },
      async take(rows, textOf, _, from) {
        const items = plan.fields.map((field) => loader.values.value(field, textOf(field.key)));
        if (scan.fromFolders)
          items.push(`[${from.map((split) => positions.get(split)).join(", ")}][origin + 1]`);
        metrics.input.records += await site.duck.run(
          `INSERT INTO ${table} SELECT ${selectList(items)} FROM ${rows}`,
        );
      },
    });
    try {
      await loader.load(admitted(openTexts(splits, store, plan.encoding), metrics.input, intake));
    } catch (error) {
      throw await explained(error, plan);
    }
    return withFolders(scan, splits, table, nameAt(columns.length));
  },

  async *survey(scan, splits, site) {
    const plan = scan.options.plan as CsvPlan;
    const { store, metrics } = site.runtime;
    for (const { start, end } of splits) metrics.input.bytes += end - start;
    const texts = openTexts(splits, store, plan.encoding);
    if (plan.listsBadRows) {
      const take = (): Promise<void> => Promise.resolve();
      return yield* listBadRows(site, (onBad) =>
        new Loader(plan, site, { onBad, take, keysIn: () => [] }).load(texts),
      );
    }
    if (plan.survey?.kind !== "cuts") return yield [await surveyCsv(plan, texts, site)];
    for await (const text of texts) yield [await passageOf(text, await readHead(text, plan), plan.syntax)];
  },
};
