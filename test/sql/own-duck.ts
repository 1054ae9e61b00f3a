import { mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import { loadRecords } from "../../core/duck/append.ts";
import { Duck } from "../../core/duck/engine.ts";
import { readRows } from "../../core/duck/rows.ts";

/** A database for one test file, with the two ways between it and JavaScript. */
export async function ownDuck() {
  const duck = await Duck.open(mkdtempSync(join(tmpdir(), "fanwise-duck-")), 1024);
  afterAll(() => duck.close());
  const columnsOf = async (sql) =>
    (await duck.all(`DESCRIBE ${sql}`)).map(([name, type]) => ({ name, type }));
  async function rowsOf(sql, exact = false, columns?) {
    const rows = [];
    for await (const batch of readRows(duck, sql, columns ?? (await columnsOf(sql)), exact))
      rows.push(...batch);
    return rows;
  }
  async function* batches(records) {
    yield records;
  }
  const load = (records, columns) =>
    loadRecords({ duck, newTable: () => duck.newName() }, batches(records), columns);
  return { duck, columnsOf, rowsOf, load };
}
