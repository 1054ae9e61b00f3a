import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test, vi } from "vitest";
import { FanwiseError } from "../../core/errors.ts";
import { readAll } from "../../core/store/store.ts";
import { findingLines } from "../../driver/report/summary.ts";
import { failureOf, open, range, storeWith } from "../api/support.ts";
import { Site } from "../journal/site.ts";
import { expectRefusal, newFolder } from "./sources.ts";
import { BLIND, readCsv, readJson, written } from "./text-sources.ts";

const IS_THOROUGH = process.env.FANWISE_TEST_RUNS !== undefined;
const printed = vi.spyOn(process.stderr, "write").mockReturnValue(true);

const parsed = (text) =>
  String(text)
    .split("\n")
    .slice(0, -1)
    .map((line) => JSON.parse(line));
const brief = (rows) => rows.map(({ line, text }) => [line, text]).sort((a, b) => a[0] - b[0]);

/** As another tool would see the folder. */
function keptIn(folder) {
  const names = readdirSync(folder, { recursive: true }).filter((name) => name.includes(".jsonl"));
  return names.sort().flatMap((name) => parsed(readFileSync(join(folder, name))));
}

const JSON_TEXT = Buffer.from('{"a":1}\r\n{"a":\r\n\r\n{"a":2}\r oops\n{"a":"\xff"}\n{"a":3}\n{', "latin1");
const JSON_BAD = [
  [2, '{"a":'],
  [5, " oops"],
  [6, '{"a":"\ufffd"}'],
  [8, "{"],
];

test.each([
  [
    "CSV",
    readCsv,
    Buffer.from('a,b\r\n1,"x\r\ny"\r\n7\r\n2,z\r\n.5,"p\nq"\n8,\xff\n3,w\n9,9,9', "latin1"),
    [
      [4, "7"],
      [6, '.5,"p\nq"'],
      [8, "8,\ufffd"],
      [10, "9,9,9"],
    ],
    "a INTEGER, b VARCHAR",
  ],
  ["JSON", readJson, JSON_TEXT, JSON_BAD, "a INTEGER"],
])("bad rows of %s have their true lines however the file is cut", async (_, read, text, bad, schema) => {
  for (const partitions of IS_THOROUGH ? [1, 2, 3, 7, 11, text.length] : [1, 7]) {
    const [how, options] = [
      { limits: BLIND, partitions },
      { schema, encoding: "utf-8" },
    ];
    await expectRefusal(read(text, options, how), "BAD_INPUT", `/data, line ${bad[0][0]},`);
    const { rows, badRows } = await read(text, { ...options, badRows: { saveTo: "bad" } }, how);
    expect(rows.map(([a]) => a)).toEqual(["1", "2", "3"]);
    expect([badRows.count, badRows.line, brief(badRows.rows)]).toEqual([bad.length, bad[0][0], bad]);
  }
});

test("so have those of jsonLines", async () => {
  const [fw, [path]] = [await open(), written(JSON_TEXT)];
  for (const partitions of IS_THOROUGH
    ? range(JSON_TEXT.length).map((n) => n + 1)
    : [1, 5, JSON_TEXT.length]) {
    const saveTo = newFolder();
    const rows = await fw.jsonLines(path, { partitions, encoding: "utf-8", badRows: { saveTo } }).collect();
    expect([rows, brief(keptIn(saveTo))]).toEqual([[{ a: 1 }, { a: 2 }, { a: 3 }], JSON_BAD]);
    expect(fw.report().badRows.at(-1)).toMatchObject({ count: 4, first: { file: path, line: 2 } });
  }
});

test("each is counted and kept once, through lost replies, hand-back and several actions", async () => {
  const lines = range(300).map((n) => (n % 7 === 3 ? `bad ${n}` : `{"n":${n}}`));
  const bad = lines.flatMap((line, at) => (line.startsWith("bad") ? [[at + 1, line]] : []));
  const [[path], saveTo] = [written(lines.join("\n")), newFolder()];
  let uploads = 0;
  const wrapStore = storeWith({
    async stage(store, ...rest) {
      const staged = await store.stage(...rest);
      if (uploads++ === 0) throw new FanwiseError("STORE_FAILED", "The reply was lost.");
      return staged;
    },
  });
  const fw = await open({ adaptive: true, tuning: { handBackAfterRecords: 10 }, wrapStore });
  const read = () => fw.jsonLines(path, { partitions: 2, badRows: { saveTo } });
  const counts = await Promise.all([read().count(), read().union(read()).count()]);
  expect([counts, await read().take(1), brief(keptIn(saveTo))]).toEqual([[257, 514], [{ n: 0 }], bad]);
  const report = fw.report();
  const { tasks } = report.jobs.find(({ action }) => action.startsWith("set aside")).stages[0];
  expect([tasks.some(({ status }) => status === "failed"), tasks.some((task) => task.handedBack)]).toEqual([
    true,
    true,
  ]);
  expect(report.badRows).toMatchObject([{ paths: [path], count: 43 }]);
  expect(findingLines(report)[0]).toBe(
    `Left out 43 bad rows of ${path}, kept in ${report.badRows[0].savedTo}.`,
  );
});

test("a table too large to be seen whole has them in its report and its folder, through SQL too", async () => {
  const good = `1,${"p".repeat(200)}\n`.repeat(11_000);
  const [[path], saveTo, fw] = [
    written(`a,b\n${good}x\n${good}y,y,y\n`),
    newFolder(),
    await open({ partitions: 3 }),
  ];
  const query = fw.sql(`SELECT sum(a) AS n FROM read_csv('${path}', bad_rows = {saveTo: '${saveTo}'})`);
  expect([await query.collect(), await query.collect()]).toEqual([[{ n: 22_000 }], [{ n: 22_000 }]]);
  const first = { file: path, line: 11_002, reason: "has 1 field where 2 are expected" };
  expect(fw.report().badRows).toEqual([
    { paths: [path], count: 2, first, savedTo: expect.stringContaining(saveTo) },
  ]);
  expect(await fw.read.json(saveTo, { hivePartitioning: false }).collect()).toEqual([
    { ...first, text: "x" },
    { file: path, line: 22_003, reason: "has 3 fields where 2 are expected", text: "y,y,y" },
  ]);
  expect(printed.mock.calls.join()).toContain(`Setting aside 2 bad rows in ${saveTo}`);
});

test("a clean input takes no further stage, and leaves no folder and no count", async () => {
  const [fw, [path]] = [await open(), written("1\n2\n")];
  expect(await fw.jsonLines(path, { badRows: { saveTo: join(dirname(path), "bad") } }).sum()).toBe(3);
  expect([fw.report().jobs.length, fw.report().badRows, readdirSync(dirname(path))]).toEqual([
    1,
    undefined,
    ["data"],
  ]);
  const inside = fw.jsonLines(dirname(path), { badRows: { saveTo: join(dirname(path), "bad") } });
  expect((await failureOf(inside.count())).message).toMatch(/lies in the input/);
});

test("rows are not set aside where the output would hold them or delete them", async () => {
  const [fw, [path], out] = [await open(), written("a,b\n1,2\n3\n"), newFolder()];
  const table = (name) => fw.read.csv(path, { badRows: { saveTo: join(out, name) } });
  expect((await failureOf(table("bad").write.mode("overwrite").csv(out))).message).toMatch(/in the output/);
  await table("_bad").write.mode("overwrite").csv(out);
  expect(brief(keptIn(join(out, "_bad")))).toEqual([[3, "3"]]);

  const other = newFolder();
  const lines = fw.jsonLines(written("1\n{\n")[0], { badRows: { saveTo: join(other, "bad") } });
  expect(await lines.count()).toBe(1);
  await expect(async () => lines.saveAsJsonLines(other, { mode: "overwrite" })).rejects.toThrow(
    /in the output/,
  );
  expect(brief(keptIn(other))).toEqual([[2, "{"]]);
});

test("a driver that is killed at any step leaves the next to count and keep each once", async () => {
  const badRows = { saveTo: "s3://data/bad" };
  const body = async (fw) => [
    // A resumed run does not read this again.
    await fw.once("first", () => fw.jsonLines("s3://data/a", { badRows: "skip", partitions: 1 }).sum()),
    await fw.jsonLines("s3://data/b", { badRows, partitions: 2 }).sum(),
  ];
  const runWith = async (killAt) => {
    const site = new Site({ adaptive: false });
    await Promise.all([site.put("s3://data/a", "1\nx\n"), site.put("s3://data/b", "1\ny\n2\n3\nz\n")]);
    const first = await site.drive(body, { killAt });
    const { result, report } = first.result ? first : await site.resume(body);
    const names = (await site.names(badRows.saveTo)).filter((name) => name.endsWith(".jsonl"));
    const texts = await Promise.all(names.map((name) => readAll(site.store, `${badRows.saveTo}/${name}`)));
    expect([result, brief(texts.flatMap(parsed))], `step ${killAt}`).toEqual([
      [1, 6],
      [
        [2, "y"],
        [5, "z"],
      ],
    ]);
    expect(
      report.badRows.map(({ count, savedTo }) => [count, !!savedTo]),
      `step ${killAt}`,
    ).toEqual([
      [1, false],
      [2, true],
    ]);
    return first.steps.length;
  };
  for (const killAt of range(await runWith(Infinity))) await runWith(killAt);
});
