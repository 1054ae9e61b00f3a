// Several writers, or a reader and a writer, at one folder.
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { WriteConflictError } from "fanwise";
import { describe, expect, test } from "vitest";
import { ascending, failureOf, open, range, storeWith } from "../api/support.ts";
import { project } from "../support/cli.ts";
import { aroundSwitch, isManifest, namesIn, plainRead, storeFailure } from "./support.ts";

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

const keyed = (fw, x, ...keys) =>
  fw.sql(`SELECT ${x} AS x, unnest(${JSON.stringify(keys).replaceAll('"', "'")}) AS k`);
const xsOf = async (frame) => ascending((await frame.collect()).map(({ x }) => x));
/** A store that deletes nothing, like a writer that is killed after its switch. */
const deletingNothing = storeWith({ delete: async () => undefined });

test.each([
  ["overwrite", [2, 2]],
  ["append", [1, 1]],
])(
  "a write in mode %s between the listings of two of a table's folders is in both or neither",
  async (mode, xs) => {
    const [writer, out] = [await open({ wrapStore: deletingNothing }), project()];
    await keyed(writer, 1, "a", "b").write.partitionBy("k").json(out);
    let written;
    async function* list(store, folder) {
      const write = () => keyed(writer, 2, "a", "b").write.mode(mode).partitionBy("k").json(out);
      if (folder.endsWith("k=b")) await (written ??= manifestRead.then(write));
      yield* store.list(folder);
    }
    let onManifestRead;
    const manifestRead = new Promise((resolve) => (onManifestRead = resolve));
    async function* read(store, url, range) {
      yield* store.read(url, range);
      if (isManifest(url)) onManifestRead();
    }
    const reader = await open({ wrapStore: storeWith({ list, read }) });
    expect(await xsOf(reader.read.json([`${out}/k=a`, `${out}/k=b`]))).toEqual(xs);
  },
);

test("a folder of datasets that is overwritten as their manifests are read is not read in part", async () => {
  const [fw, out] = [await open(), project()];
  for (const name of "ab") await write(fw, join(out, name), name);
  const sparing = (store, urls) => store.delete(urls.filter((url) => url.includes("/b/")));
  const writer = await open({ wrapStore: storeWith({ delete: sparing }) });
  let written;
  async function head(store, url) {
    if (url === `${out}/b/_fanwise.json`) await (written ??= write(writer, out, "new", "overwrite"));
    return store.head(url);
  }
  expect(await (await open({ wrapStore: storeWith({ head }) })).textFile(out).collect()).toEqual(
    linesOf("new"),
  );
});

test("overwritePartitions does not replace the whole of a table that got its folders meanwhile", async () => {
  const [other, out] = [await open(), project()];
  const wrapStore = aroundSwitch(async (put, count) => {
    if (count === 1) await keyed(other, 1, "a", "b").write.partitionBy("k").json(out);
    return put();
  });
  const writing = keyed(await open({ wrapStore }), 2, "a")
    .write.mode("overwritePartitions")
    .json(out);
  expect(await failureOf(writing)).toBeInstanceOf(WriteConflictError);
  expect(await xsOf(other.read.json(out))).toEqual([1, 1]);
});

describe("dropTable", () => {
  async function withTable(...xs) {
    const store = project();
    const fw = await open({ store });
    const append = (x, own = fw) => keyed(own, x, "a").write.mode("append").format("json").saveAsTable("t");
    for (const x of xs) await append(x);
    return { store, fw, append };
  }

  test("spares the published parts of the write that is to start the table", async () => {
    const { store, fw, append } = await withTable();
    await append(1, await open({ store, wrapStore: aroundSwitch((put) => fw.dropTable("t").then(put)) }));
    expect(await xsOf(fw.table("t"))).toEqual([1]);
  });

  test("takes with it the parts of an append that lands at the last moment", async () => {
    const { store, append } = await withTable(1);
    let appended;
    async function overtaken(inner, urls, version) {
      if (urls.some(isManifest)) await (appended ??= append(2));
      return inner.delete(urls, version);
    }
    await (await open({ store, wrapStore: storeWith({ delete: overtaken }) })).dropTable("t");
    expect(namesIn(store)).toEqual([]);
  });

  test("that was cut short is finished by the next, even if the table has been saved anew", async () => {
    const { store, fw, append } = await withTable(1, 2);
    const dying = (inner, urls, version) =>
      urls.some((url) => url.includes("/part-"))
        ? Promise.reject(storeFailure())
        : inner.delete(urls, version);
    await failureOf((await open({ store, wrapStore: storeWith({ delete: dying }) })).dropTable("t"));
    await append(3);
    expect([await fw.dropTable("t"), namesIn(store)]).toEqual([true, []]);
  });

  test("goes by a note of version 1, and refuses one of a later version", async () => {
    const part = (commit) => `tables/t/part-00000-fw${commit}-0d1cca62.c000.json`;
    const [ended, underWay] = ["1496041fa739cf18", "5f263a95b4d467f5"];
    const storeAt = (version) =>
      project({
        [`tables/t/_dropped-${ended}.json`]: `{"version":${version},"commits":["${ended}"]}\n`,
        [part(ended)]: "",
        [part(underWay)]: "",
      });
    const store = storeAt(1);
    await (await open({ store })).dropTable("t");
    expect(namesIn(store)).toEqual([part(underWay)]);
    const later = await open({ store: storeAt(2) });
    expect(await failureOf(later.dropTable("t"))).toMatchObject({ code: "NEWER_FORMAT" });
  });

  test("after a switch whose reply was lost does not lead to a table of deleted files", async () => {
    const { store, fw, append } = await withTable(1);
    const wrapStore = aroundSwitch(async (put, count) => {
      if (count > 1) return put();
      await put().then(() => fw.dropTable("t"));
      throw storeFailure("PRECONDITION_FAILED");
    });
    expect(await failureOf(append(2, await open({ store, wrapStore })))).toBeInstanceOf(WriteConflictError);
    expect(namesIn(store)).toEqual([]);
  });

  test("does not make a reader take the table for an empty one", async () => {
    const { store, fw } = await withTable(1);
    async function* list(inner, folder) {
      await fw.dropTable("t");
      // The last step of the write that saved it may come after the drop.
      await inner.put(`${folder}/_SUCCESS`, new Uint8Array());
      yield* inner.list(folder);
    }
    const reader = await open({ store, wrapStore: storeWith({ list }) });
    expect((await failureOf(reader.table("t").count())).message).toContain("The table t was dropped");
  });
});
