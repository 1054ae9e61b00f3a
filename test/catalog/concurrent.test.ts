// Several writers, or a reader and a writer, at one folder.
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { WriteConflictError } from "fanwise";
import { expect, test } from "vitest";
import { ascending, failureOf, open, range, storeWith } from "../api/support.ts";
import { project } from "../support/cli.ts";
import { aroundSwitch, namesIn, plainRead, storeFailure } from "./support.ts";

const write = (fw, out, name, mode) =>
  fw.parallelize([`${name}1`, `${name}2`], 2).saveAsTextFile(out, { mode });
const linesOf = (...names) => names.flatMap((name) => [`${name}1`, `${name}2`]);

test("70 appends that reach their commit together all land", async () => {
  let release;
  const together = new Promise((resolve) => (release = resolve));
  const wrapStore = aroundSwitch(async (put, count) => {
    if (count === 70) release();
    await together;
    // As on S3, a request takes long enough for others to read the same manifest.
    await sleep(2);
    return put();
  });
  const [fw, out] = [await open({ wrapStore }), project()];
  await Promise.all(range(70).map((n) => fw.range(n, n + 1).saveAsTextFile(out, { mode: "append" })));
  expect(ascending(await fw.textFile(out).map(Number).collect())).toEqual(range(70));
  expect(namesIn(out)).toHaveLength(72);
});

test.each([
  ["append", "append", ["a", "b"]],
  ["append", "overwrite", ["b"]],
  ["overwrite", "append", ["a", "b"]],
  ["overwrite", "overwrite", ["b"]],
  ["error", "append", ["a", "b"]],
  ["overwrite", "ignore", ["a"]],
  ["overwrite", "error", ["a"]],
])("a write in mode %s commits just before one in mode %s", async (first, second, expected) => {
  const [other, out] = [await open(), project()];
  const wrapStore = aroundSwitch(
    async (put, count) => (count === 1 && (await write(other, out, "a", first)), put()),
  );
  const losing = write(await open({ wrapStore }), out, "b", second);
  if (second === "error") expect(await failureOf(losing)).toBeInstanceOf(WriteConflictError);
  else await losing;
  expect([await other.textFile(out).collect(), plainRead(out)]).toEqual(Array(2).fill(linesOf(...expected)));
  expect(namesIn(out)).toHaveLength(2 + 2 * expected.length);
});

test("of overwrites side by side, one wins whole", async () => {
  const [fw, out] = [await open({ concurrency: 8 }), project({ "old.txt": "old\n" })];
  await Promise.all([..."abcdef"].map((name) => write(fw, out, name, "overwrite")));
  const lines = await fw.textFile(out).collect();
  expect([lines, plainRead(out)]).toEqual(Array(2).fill(linesOf(lines[0][0])));
});

test("an append whose reply was lost is not made again after another job's overwrite", async () => {
  const [other, out] = [await open(), project()];
  const wrapStore = aroundSwitch(async (put) => {
    await put();
    await write(other, out, "b", "overwrite");
    throw storeFailure("PRECONDITION_FAILED");
  });
  await write(await open({ wrapStore }), out, "a", "append");
  expect([await other.textFile(out).collect(), plainRead(out)]).toEqual([linesOf("b"), linesOf("b")]);
});

const OLD = {
  "a saved dataset": (fw, out) => write(fw, out, "old").then(() => out),
  "another tool's files": () => project({ "out/1.txt": "old1\n", "out/deep/2.txt": "old2\n" }) + "/out",
};

test.each(Object.keys(OLD))(
  "at each step of an overwrite of %s, a reader gets the old data or the new",
  async (old) => {
    const reader = await open();
    const out = await OLD[old](reader, join(project(), "out"));
    const seen = [];
    const look = async () => {
      for (const path of [out, join(out, "**/*.txt"), join(out, "..")])
        seen.push(String(await reader.textFile(path).collect()));
    };
    let turn = Promise.resolve();
    const step = (change) => (turn = turn.then(look).then(change));
    const wrapStore = storeWith({
      publish: (store, file) => step(() => store.publish(file)),
      put: (store, ...args) => step(() => store.put(...args)),
      delete: (store, urls) => Promise.all(urls.map((url) => step(() => store.delete([url])))),
    });
    await write(await open({ wrapStore }), out, "new", "overwrite");
    expect(seen.filter((lines, at) => lines !== seen[at - 1])).toEqual(["old1,old2", "new1,new2"]);
  },
);

/** A reader each of whose listings is out of date by the time that it ends. */
function openOvertaken(change) {
  async function* list(store, folder) {
    yield* store.list(folder);
    await change();
  }
  return open({ wrapStore: storeWith({ list }) });
}

test.each(Object.keys(OLD))(
  "a reader that listed %s just before an overwrite gets the new data",
  async (old) => {
    const writer = await open();
    const out = await OLD[old](writer, join(project(), "out"));
    let overwriting;
    const reader = await openOvertaken(() => (overwriting ??= write(writer, out, "new", "overwrite")));
    expect(await reader.textFile(out).collect()).toEqual(linesOf("new"));
  },
);

test("a reader is not starved by appends that never stop", async () => {
  const [writer, out] = [await open(), project()];
  await write(writer, out, "a");
  const reader = await openOvertaken(() => write(writer, out, "b", "append"));
  expect(await reader.textFile(out).collect()).toEqual(linesOf("a", "b"));
});

test("a reader that planned on the old data fails, and does not go on with the new", async () => {
  const [fw, out] = [await open(), project()];
  await write(fw, out, "old");
  const records = fw.textFile(out, 2).toLocalIterator();
  expect((await records.next()).value).toBe("old1");
  await write(fw, out, "new", "overwrite");
  expect(await failureOf(records.next())).toMatchObject({ code: "INPUT_CHANGED" });
});
