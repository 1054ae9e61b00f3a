import { TEXT_BATCH_BYTES } from "../../limits.ts";
import type { Column } from "../../sql/types.ts";
import type { FileSplit } from "../../stage.ts";
import { columnsInFiles, splitOfRow, withFolders } from "./folder-columns.ts";
import type { TableReader } from "./index.ts";
import { Batch } from "./json/batch.ts";
import { type JsonPlan, rowOf, surveyJson } from "./json/plan.ts";
import { RowReader } from "./json/rows.ts";
import type { Node } from "./json/shape.ts";
import { admitted } from "./text/admitted.ts";
import { listBadRows } from "./text/bad-rows.ts";
import { openTexts } from "./text/content.ts";
import { explained, inQuery, wrongGuess } from "./text/findings.ts";
import { newRowsTable } from "./text/scratch.ts";

export const json: TableReader = {
  async read(scan, splits, site, intake) {
    const plan = scan.options.plan as JsonPlan;
    const columns = columnsInFiles(scan);
    const { store, metrics } = site.runtime;
    const row = rowOf(plan);
    const verify = plan.declared ? undefined : verifier(row, columns);
    const reader = new RowReader(row, plan, inQuery(plan));
    const table = await newRowsTable(site, columns);
    const batch = new Batch(site);
    const flush = (): Promise<void> => (verify?.(), batch.insertInto(table, columns));
    const firsts = new Map<FileSplit, number>();
    let count = 0;
    try {
      for await (const text of admitted(openTexts(splits, store, plan.encoding), metrics.input, intake)) {
        firsts.set(text.split, count);
        for await (const rows of reader.read(text)) {
          count += rows.rows.length;
          if (columns.length > 0) batch.add(text, rows);
          if (batch.bytes > TEXT_BATCH_BYTES) await flush();
        }
      }
      await flush();
    } catch (error) {
      throw await explained(error, plan);
    }
    metrics.input.records += count;
    const [from, number] = columns.length > 0 ? [table, "rowid"] : [`range(${count})`, "range"];
    return withFolders(scan, [...firsts.keys()], from, splitOfRow(number, [...firsts.values()]));
  },

  async *survey({ options }, splits, site) {
    const plan = options.plan as JsonPlan;
    const { store, metrics } = site.runtime;
    for (const { start, end } of splits) metrics.input.bytes += end - start;
    const texts = openTexts(splits, store, plan.encoding);
    if (!plan.listsBadRows) return yield [await surveyJson(plan, texts)];
    yield* listBadRows(site, async (onBad) => {
      const reader = new RowReader(rowOf(plan), plan, onBad);
      for await (const text of texts)
        for await (const { rows } of reader.read(text)) metrics.input.records += rows.length;
    });
  },
};

/** Gives a check that the rows added since have no new key, and have widened none of the columns. */
function verifier(row: Node, columns: readonly Column[]): () => void {
  const keys = row.fields.size;
  const nodes = new Map(row.named());
  const read = new Set(columns.map(({ name }) => name));
  for (const [name, node] of nodes) if (!read.has(name)) node.takeStringsAsText();
  // Working out the types also readies the nodes for reading.
  const orders = columns.map(({ name }) => (nodes.get(name)?.type(), nodes.get(name)?.respells));
  const verify = (): void => {
    if (row.fields.size > keys) throw wrongGuess(`a row has the key ${[...row.fields.keys()][keys]} too.`);
    const wider = columns.find(({ name, type }) => nodes.get(name)?.type() !== type);
    if (wider) throw wrongGuess(`a value of the column ${wider.name} is no ${wider.type}.`);
    const respelled = columns.find(({ name }, at) => nodes.get(name)?.respells !== orders[at]);
    if (respelled) throw wrongGuess(`a date of the column ${respelled.name} is spelled in another way.`);
  };
  verify();
  return verify;
}
