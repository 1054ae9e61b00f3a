/** Opens sources and runs their scans as tasks do, with no planner in between. */
import { mkdirSync, readdirSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, expect } from "vitest";
import { Duck } from "../../core/duck/engine.ts";
import { poolOf } from "../../core/duck/pool.ts";
import { nameAt, quoteText } from "../../core/sql/text.ts";
import { FileStore } from "../../core/store/file-store.ts";
import { readTable } from "../../core/tables/read/index.ts";
import { Site } from "../../core/tables/site.ts";
import { Runtime } from "../../core/task/runtime.ts";
import { SEE_AFRESH } from "../../driver/journal/sights.ts";
import { openSource } from "../../driver/sql/sources/open.ts";
import { storeWith } from "../api/support.ts";
import { tempFolder } from "../store/temp-folder.ts";

export const root = tempFolder();
const files = new FileStore();
const driver = await Duck.open(join(root, "driver"), 2048);
await driver.confine();
/** Writes the inputs, and reads them as DuckDB does alone. */
export const judge = await Duck.open(join(root, "judge"), 2048);

/** Every read of the bucket. */
export const fetched: { url: string; bytes: number }[] = [];
export const fetchedBytes = () => fetched.splice(0).reduce((sum, { bytes }) => sum + bytes, 0);

/** Every local file is also in the bucket. */
export const onS3 = (path) => `s3://bucket${path}`;
const pathOf = (url) => url.replace("s3://bucket", "");
const like = (url, info) => info && { ...info, url: url === pathOf(url) ? info.url : onS3(info.url) };

const store = {
  head: async (url) => like(url, await files.head(pathOf(url))),
  async *list(folder) {
    for await (const info of files.list(pathOf(folder))) yield like(folder, info);
  },
  async *read(url, options) {
    const read = { url, bytes: 0 };
    if (url !== pathOf(url)) fetched.push(read);
    for await (const chunk of files.read(pathOf(url), options)) {
      read.bytes += chunk.length;
      yield chunk;
    }
  },
};
/** For `wrapStore`: adds the bucket to a run's own store. */
export const withBucket = storeWith(
  Object.fromEntries(
    Object.entries(store).map(([name, method]) => [
      name,
      (own, url, ...rest) => (url === pathOf(url) ? own[name](url, ...rest) : method(url, ...rest)),
    ]),
  ),
);
export const host = { store, folder: join(root, "tasks") };
afterAll(() => Promise.all([driver.close(), judge.close(), poolOf(host).close()]));

let folders = 0;
export const newFolder = () => join(root, `t${folders++}`);

export async function writeParquet(path, query, options = "ROW_GROUP_SIZE 2048") {
  mkdirSync(dirname(path), { recursive: true });
  await judge.run(`COPY (${query}) TO ${quoteText(path)} (FORMAT parquet, ${options})`);
  return path;
}

/** A new folder, with one file for each query. */
export async function tableOf(queries: Record<string, string>) {
  const folder = newFolder();
  for (const [name, query] of Object.entries(queries)) await writeParquet(join(folder, name), query);
  return folder;
}

export function filesIn(folder) {
  return (readdirSync(folder, { recursive: true }) as string[])
    .map((name) => join(folder, name))
    .filter((path) => statSync(path).isFile());
}

/** A run of its own, unless `env` has the store of another. */
export function open(paths, { format = "parquet", options = {}, ...env } = {}) {
  const read = { format, paths: [paths].flat(), cwd: root, options, label: { name: "read" } };
  return openSource(read, {
    store: newRun(),
    see: SEE_AFRESH,
    duck: driver,
    concurrency: 2,
    warn: () => undefined,
    ...env,
  });
}

export const newRun = () => ({ ...store });

export const typesOf = (source) => source.columns.map(({ name, type }) => `${name} ${type}`);

/** A condition on one column, such as `["id", ">", "5"]`, `["id", "in", ["1", "2"]]` or `["id", "sql", "? % 2 = 0"]`. */
export function predicateOf(source, [name, kind, value]) {
  const at = source.columns.findIndex((column) => column.name === name);
  const [column, columns] = [nameAt(at), [at]];
  const typed = (sql) => `CAST(${sql} AS ${source.columns[at].type})`;
  if (kind === "sql") {
    const sql = value.replaceAll("?", column);
    return { sql, columns: [...new Set([...sql.matchAll(/\bc(\d+)/g)].map(([, n]) => Number(n)))].sort() };
  }
  if (kind === "isNull" || kind === "isNotNull")
    return { sql: `${column} IS ${kind === "isNull" ? "" : "NOT "}NULL`, columns, test: { kind } };
  if (kind === "in")
    return { sql: `${column} IN (${value.map(typed)})`, columns, test: { kind, values: value.map(typed) } };
  return { sql: `${column} ${kind} ${typed(value)}`, columns, test: { kind, value: typed(value) } };
}

export async function plan(source, { columns, where = [] } = {}) {
  const positions = source.columns.flatMap(({ name }, at) =>
    !columns || columns.includes(name) ? [at] : [],
  );
  const predicates = where.map((condition) => predicateOf(source, condition));
  return { ...(await source.scan({ columns: positions, predicates })), positions, predicates };
}

/** The rows of each partition, with every value as text. */
export async function run({ scan, partitions, positions, predicates }) {
  const names = positions.map(nameAt);
  const items = names.map((name) => `CAST(${name} AS VARCHAR)`).join(", ") || "NULL";
  const conditions = ["true", ...predicates.map(({ sql }) => sql)].join(" AND ");
  const results = [];
  for (const splits of JSON.parse(JSON.stringify(partitions))) {
    const task = { run: { id: "run", store: root }, attempt: { name: "a", memoryMb: 2048 } };
    const site = await Site.open(new Runtime({ ...task, slices: [] }, host));
    try {
      if (splits.length === 0) results.push([]);
      else {
        const sql = await readTable(JSON.parse(JSON.stringify(scan)), splits, site);
        const from = `(${sql}) AS t(${names.join(", ") || "nothing"})`;
        results.push(await site.duck.all(`SELECT ${items} FROM ${from} WHERE ${conditions}`));
      }
      await site.check();
    } catch (error) {
      // To explain an error ends the database, and a new one takes longer than most tests.
      throw ["WRONG_GUESS", "BAD_INPUT"].includes(error.code) && scan.format !== "parquet"
        ? error
        : await site.explain(error);
    } finally {
      await site.close();
    }
  }
  return results;
}

export const rowsOf = async (source, request?) => (await run(await plan(source, request))).flat();

/** As `rowsOf` gives them. */
export const judged = (query) => judge.all(`SELECT CAST(COLUMNS(*) AS VARCHAR) FROM (${query})`);

export async function expectRefusal(work, code, ...parts) {
  const error = await work.then(
    () => undefined,
    (thrown) => thrown,
  );
  for (const part of parts) expect(error?.message).toContain(part);
  expect(error.code).toBe(code);
}
