/** Reads CSV and JSON as the driver does: on a guess first, and again once a survey has settled it. */
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll } from "vitest";
import { Duck } from "../../core/duck/engine.ts";
import { surveyTable } from "../../core/tables/survey.ts";
import { Runtime } from "../../core/task/runtime.ts";
import { csvFormat } from "../../driver/sql/sources/csv.ts";
import { jsonFormat } from "../../driver/sql/sources/json.ts";
import { SAMPLE_LIMITS } from "../../driver/sql/sources/text/input.ts";
import { host, newFolder, onS3, root, run, typesOf } from "./sources.ts";

const duck = await Duck.open(join(root, "text-driver"), 2048);
await duck.confine();
afterAll(() => duck.close());

/** The driver sees only the first row of a file. */
export const BLIND = { wholeBytes: 0, sampleBytes: 1, countedBytes: 0 };

/** For each split size from one byte to the whole, the offsets of the cuts. */
export function everySize(length) {
  const offsets = Array.from({ length }, (_, at) => at);
  return offsets.map((size) => offsets.filter((at) => at > 0 && at % (size + 1) === 0));
}

/** Writes one file, or an object of them, into a new folder. */
export function written(content) {
  const folder = newFolder();
  const files = typeof content === "string" || Buffer.isBuffer(content) ? { data: content } : content;
  return Object.entries<string | Buffer>(files).map(([name, bytes]) => {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), bytes);
    return join(folder, name);
  });
}

async function survey(scan, partitions) {
  const records = [];
  for (const splits of JSON.parse(JSON.stringify(partitions))) {
    const runtime = new Runtime(
      { run: { id: "run", store: root }, attempt: { name: "a", memoryMb: 2048 }, slices: [] },
      host,
    );
    for await (const batch of surveyTable(JSON.parse(JSON.stringify(scan)), splits, runtime))
      records.push(...batch);
  }
  return records;
}

const recordsOf = ({ node, partitions, slice }) =>
  survey(
    node.scan,
    Array.from({ length: partitions }, (_, at) => slice(at).splits),
  );

export async function opened(
  format,
  content,
  options = {},
  { limits = SAMPLE_LIMITS, partitions, isRemote, saved } = {},
) {
  const files = [];
  for (const path of written(content)) {
    const info = await host.store.head(isRemote ? onS3(path) : path);
    files.push({ ...info, start: 0, end: info.size });
  }
  const warnings: string[] = [];
  const followUps = [];
  let badRows;
  const env = {
    store: host.store,
    duck,
    concurrency: 2,
    partitions,
    warn: (message) => warnings.push(message),
    followUps: { add: (_, work) => followUps.push(work) },
    badRows: {
      setsAside: options.badRows?.saveTo !== undefined,
      found: (count, first) => (badRows = { count, ...first }),
      setAside: async (plan) => (badRows.rows = await recordsOf(await plan({ survey: recordsOf }))),
    },
  };
  let table = await { csv: csvFormat, json: jsonFormat }[format](limits).open(files, options, saved, env);
  const first = table;
  let settled;
  let wasWrong = false;

  /** `cuts` are offsets in the one file, in place of those that the format would choose. */
  async function read({ columns, cuts } = {}) {
    const positions = table.columns.flatMap(({ name }, at) =>
      !columns || columns.includes(name) ? [at] : [],
    );
    const edges = cuts && [0, ...cuts, files[0].size];
    const layout = edges
      ? {
          kind: "fixed",
          partitions: edges.slice(1).map((end, at) => [{ ...files[0], start: edges[at], end }]),
        }
      : { kind: "free", files, count: partitions };
    const scan = await table.scan({ columns: positions, predicates: [] }, layout);
    try {
      const parts = await run({ ...scan, positions, predicates: [] });
      for (const work of followUps.splice(0)) await work();
      return { types: typesOf(table), rows: parts.flat(), tasks: parts.length, warnings, badRows, wasWrong };
    } catch (error) {
      if (error.code !== "WRONG_GUESS" || !table.settle) throw error;
      followUps.length = 0;
      await settle();
      wasWrong = true;
      return read({ columns, cuts });
    }
  }
  const settle = async () => void (table = settled ??= (await table.settle?.(survey)) ?? table);
  /** Goes back to the guess. The survey's findings are kept for the next time that it proves wrong. */
  const unsettle = () => void ([table, wasWrong] = [first, false]);
  return { read, settle, unsettle, files, isGuess: () => table.settle !== undefined };
}

const reader = (format) => async (content, options?, how?) =>
  (await opened(format, content, options, how)).read(how);
export const readCsv = reader("csv");
export const readJson = reader("json");

/** The ways in which a table must read alike: whole on the driver, and from a guess in several tasks. */
export const WAYS = [
  ["seen whole", {}],
  ["guessed", { limits: BLIND, partitions: 3, isRemote: true }],
] as const;
