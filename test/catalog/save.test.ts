import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { gunzipSync } from "node:zlib";
import { taskContext } from "fanwise";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { checkOverwritable, checkReachable } from "../../driver/catalog/guards.ts";
import { failureOf, open, range, storeWith } from "../api/support.ts";
import { project } from "../support/cli.ts";
import { aroundSwitch, contentOf, namesIn, plainRead, storeFailure } from "./support.ts";

const partsIn = (folder) => namesIn(folder).filter((name) => name.includes("part-"));
const overwrite = { mode: "overwrite" };

describe.each([
  ["saveAsTextFile", "textFile", (n) => `é ${n}`],
  ["saveAsJsonLines", "jsonLines", (n) => ({ n, text: "a\nb", big: 2n ** 60n })],
  ["saveAsSequenceFile", "sequenceFile", (n) => [`key ${n}`, n]],
  ["saveAsObjectFile", "objectFile", (n) => new Map([[new Date(n), [-0, undefined]]])],
])("%s", (save, read, recordOf) => {
  test.each(["none", "gzip"])(
    "with compression %s, every mode leaves what it should, in order",
    async (compression) => {
      const [fw, out] = [await open(), join(project(), "new", "out")];
      const write = (start, end, mode) =>
        fw.range(start, end, 3).map(recordOf)[save](out, { mode, compression });
      const expectSaved = async (...numbers) =>
        expect(await fw[read](out).collect()).toEqual(numbers.map(recordOf));
      await write(0, 4);
      await expectSaved(0, 1, 2, 3);
      const invocations = fw.report().requests.invoke;
      expect(await failureOf(write(4, 5, "error"))).toMatchObject({ code: "OUTPUT_EXISTS" });
      await write(4, 5, "ignore");
      expect(fw.report().requests.invoke).toBe(invocations);
      await write(5, 7, "append");
      await expectSaved(0, 1, 2, 3, 5, 6);
      await write(7, 8, "overwrite");
      await expectSaved(7);
      await write(8, 10, "overwritePartitions");
      await expectSaved(8, 9);
      expect(namesIn(out)).toEqual([
        "_SUCCESS",
        "_fanwise.json",
        expect.stringMatching(/^part-00001-/),
        expect.stringMatching(/^part-00002-/),
      ]);
      await write(0, 0, "overwrite");
      await expectSaved();
      expect(await failureOf(write(0, 1))).toMatchObject({ code: "OUTPUT_EXISTS" });
    },
  );
});

test("other tools can read what is saved", async () => {
  const [fw, folder] = [await open(), project()];
  const data = fw.parallelize(["a", ["b", 1], { c: null }], 1);
  await data.saveAsTextFile(join(folder, "text"));
  await data.saveAsJsonLines(join(folder, "json"), { compression: "gzip" });
  const [json, text] = partsIn(folder);
  expect([json, text]).toEqual([expect.stringMatching(/\.gz$/), expect.stringMatching(/\.txt$/)]);
  expect(readFileSync(join(folder, text), "utf8")).toBe('a\n["b",1]\n{"c":null}\n');
  expect(String(gunzipSync(readFileSync(join(folder, json))))).toBe('"a"\n["b",1]\n{"c":null}\n');
});

test("a SequenceFile's own options reach its header, and a bad one is refused before any task", async () => {
  const [fw, out] = [await open(), project()];
  const pairs = fw.parallelize([[1, "a"]]);
  const error = await failureOf(pairs.saveAsSequenceFile(out, { compressionType: "record" }));
  expect([error.code, fw.report().requests.invoke]).toEqual(["BAD_ARGUMENT", 0]);
  await pairs.saveAsSequenceFile(out, { keyType: "int", compression: "deflate", compressionType: "record" });
  expect(readFileSync(join(out, partsIn(out)[0]), "latin1")).toMatch(
    /^SEQ.*IntWritable.*Text\p{Cc}{2}.*(Default|Deflate)Codec/su,
  );
  expect(await fw.sequenceFile(out).collect()).toEqual([[1, "a"]]);
});

describe("a target that is there already", () => {
  test("another tool's files count as data: append keeps them, and overwrite removes all but hidden ones", async () => {
    const [fw, out] = [
      await open(),
      project({ "a.txt": "1\n", "deep/b.txt": "2\n", "_notes/c": "x", ".keep": "" }),
    ];
    expect(await failureOf(fw.range(3, 4).saveAsTextFile(out))).toMatchObject({ code: "OUTPUT_EXISTS" });
    await fw.range(3, 4).saveAsTextFile(out, { mode: "ignore" });
    await fw.range(4, 5).saveAsTextFile(out, { mode: "append" });
    await fw.range(5, 6).saveAsTextFile(join(out, "nested"));
    expect(await fw.textFile(out).collect()).toEqual(["1", "2", "5", "4"]);
    await fw.range(9, 10).saveAsTextFile(out, overwrite);
    expect([await fw.textFile(out).collect(), plainRead(out)]).toEqual([["9"], ["9"]]);
    expect(namesIn(out).slice(0, -1)).toEqual([".keep", "_SUCCESS", "_fanwise.json", "_notes/c"]);
  });

  test("a file that an overwrite replaced counts again if it is put back", async () => {
    const out = project({ "a.txt": "1\n" });
    // As on S3, where the version follows from the content.
    async function* list(store, folder) {
      for await (const object of store.list(folder)) yield { ...object, version: "same" };
    }
    const fw = await open({ wrapStore: storeWith({ list }) });
    await fw.range(0, 0).saveAsTextFile(out, overwrite);
    writeFileSync(join(out, "a.txt"), "1\n");
    utimesSync(join(out, "a.txt"), new Date(), new Date(Date.now() + 1000));
    expect(await fw.files(out).count()).toBe(1);
  });

  test.each(["error", "overwrite", "append"])("a file is refused in mode %s", async (mode) => {
    const [fw, folder] = [await open(), project({ out: "mine" })];
    const error = await failureOf(fw.range(0, 1).saveAsTextFile(join(folder, "out"), { mode }));
    expect([error.message, contentOf(folder)]).toEqual([
      expect.stringContaining("is a file"),
      { out: "mine" },
    ]);
  });

  test("another format cannot be appended", async () => {
    const [fw, out] = [await open(), project()];
    await fw.range(0, 1).saveAsTextFile(out);
    const error = await failureOf(fw.range(0, 1).saveAsObjectFile(out, { mode: "append" }));
    expect(error.message).toContain("holds the format text, so objects cannot be appended");
  });

  test("a job may overwrite the folder that it reads", async () => {
    const [fw, out] = [await open(), project({ "in.txt": "1\n2\n" })];
    for (let round = 0; round < 2; round++)
      await fw
        .textFile(out, 2)
        .map((line) => line * 2)
        .saveAsTextFile(out, overwrite);
    expect(plainRead(out)).toEqual(["4", "8"]);
  });

  test.each([
    ["is not JSON", () => "{", "CORRUPT_DATA"],
    ["is of a later version", (manifest) => JSON.stringify({ ...manifest, version: 3 }), "NEWER_FORMAT"],
    [
      "lists a file elsewhere",
      (manifest) => JSON.stringify({ ...manifest, files: [{ ...manifest.files[0], name: "../mine" }] }),
      "CORRUPT_DATA",
    ],
  ])("a manifest that %s stops reads and writes", async (_, change, code) => {
    const [fw, folder] = [await open(), project({ mine: "" })];
    const [out, manifest] = [join(folder, "out"), join(folder, "out/_fanwise.json")];
    await fw.range(0, 1).saveAsTextFile(out);
    writeFileSync(manifest, change(JSON.parse(readFileSync(manifest, "utf8"))));
    const before = contentOf(folder);
    for (const work of [() => fw.textFile(out).count(), () => fw.range(0, 1).saveAsTextFile(out, overwrite)])
      expect(await failureOf(work)).toMatchObject({ code, message: expect.stringContaining(manifest) });
    expect(contentOf(folder)).toEqual(before);
  });

  test.each([
    ["missing", rmSync],
    ["cut short", (path) => writeFileSync(path, "")],
  ])("a part that is %s is an error", async (_, harm) => {
    const [fw, out] = [await open(), project()];
    await fw.range(0, 4, 2).saveAsTextFile(out);
    const part = join(out, partsIn(out)[1]);
    harm(part);
    expect((await failureOf(fw.textFile(out).count())).message).toContain(
      `${part} is part of a saved dataset`,
    );
  });
});

describe("overwrite guards", () => {
  /** Home, current folder and store all lie in one temporary folder. */
  async function sandbox() {
    const root = project({
      "users/me/a.txt": "1\n",
      "work/here/a.txt": "1\n",
      "var/a.txt": "1\n",
      "elsewhere/a.txt": "1\n",
    });
    symlinkSync(join(root, "var"), join(root, "to-var"));
    symlinkSync(join(root, "users"), join(root, "to-users"));
    vi.stubEnv("HOME", join(root, "users/me"));
    const before = process.cwd();
    process.chdir(join(root, "work/here"));
    onTestFinished(() => void (process.chdir(before), vi.unstubAllEnvs()));
    return { root, fw: await open({ store: join(root, "to-var/store/not-made-yet") }) };
  }

  test.each([
    [".", "the current folder"],
    ["..", "the current folder"],
    ["../../users/me/", "the home folder"],
    ["../../users", "the home folder"],
    ["../../to-users/me", "the home folder"],
    ["../../to-var", "the store"],
    ["../../var", "the store"],
  ])("%s holds %s", async (path, held) => {
    const { root, fw } = await sandbox();
    const before = contentOf(root);
    for (const mode of ["overwrite", "overwritePartitions"])
      expect((await failureOf(fw.range(0, 1).saveAsTextFile(path, { mode }))).message).toContain(
        `which holds ${held}`,
      );
    expect(contentOf(root)).toEqual(before);
  });

  test("a folder inside one of them, or with a name that starts alike, may be overwritten", async () => {
    const { root, fw } = await sandbox();
    for (const path of ["out", "../her", "../../users/me/out"])
      await fw.range(7, 8).saveAsTextFile(path, overwrite);
    expect(plainRead(join(root, "work"))).toEqual(["1", "7", "7"]);
  });

  test("a link to a folder elsewhere is refused, and a link to a file is removed without the file", async () => {
    const { root, fw } = await sandbox();
    mkdirSync("out");
    symlinkSync(join(root, "elsewhere"), "out/folder");
    symlinkSync(join(root, "elsewhere/a.txt"), "out/file");
    expect((await failureOf(fw.range(0, 1).saveAsTextFile("out", overwrite))).message).toContain("by a link");
    rmSync("out/folder");
    await fw.range(0, 1).saveAsTextFile("out", overwrite);
    expect([existsSync("out/file"), plainRead(join(root, "elsewhere"))]).toEqual([false, ["1"]]);
  });

  test("the job's folder and a whole bucket are refused, and on Lambda any local path", async () => {
    const { root } = await sandbox();
    const elsewhere = join(root, "elsewhere");
    expect(() => checkOverwritable(elsewhere, "s3://b/store", join(elsewhere, "jobs"))).toThrow(
      "the job's own file",
    );
    expect(() => checkOverwritable("s3://other", "s3://b/store", undefined)).toThrow("is a whole bucket");
    expect(() => checkOverwritable("s3://b/a", "s3://b/a/store", undefined)).toThrow("holds the store");
    expect(() => checkReachable(elsewhere, false)).toThrow("Save to an s3:// URL");
  });
});

describe("a write that fails", () => {
  const failAt = (bad) => (data) =>
    data.map((n) => {
      if (n === bad) throw new Error("bad record");
      return n;
    });
  let published;
  const FAULTS = {
    "in a task": { shape: failAt(5) },
    "on a record that the format cannot hold": { shape: (data) => data.map((n) => (n === 5 ? "\ud83d" : n)) },
    "in publishing": {
      wrapStore: storeWith({
        publish: (store, file) =>
          ++published === 2 ? Promise.reject(storeFailure()) : sleep(5).then(() => store.publish(file)),
      }),
    },
    "for lack of permission to switch": {
      wrapStore: aroundSwitch(() => Promise.reject(storeFailure("STORE_DENIED"))),
    },
  };

  test.each(
    Object.keys(FAULTS).flatMap((name) => [
      [name, "overwrite"],
      [name, "append"],
    ]),
  )("%s, in mode %s, leaves the folder as it was", async (name, mode) => {
    const { shape = (data) => data, wrapStore } = FAULTS[name];
    const out = project({ "theirs.txt": "8\n" });
    await (await open()).range(9, 10).saveAsTextFile(out, { mode: "append" });
    const before = contentOf(out);
    published = 0;
    const fw = await open({ wrapStore });
    await failureOf(
      shape(fw.range(0, 8, 4))
        .withOptions({ attempts: 1 })
        .saveAsTextFile(out, { mode }),
    );
    await sleep(10);
    expect(contentOf(out)).toEqual(before);
  });

  test("in a new folder leaves no file, and no obstacle to the next", async () => {
    const [fw, folder] = [await open(), project()];
    await failureOf(
      failAt(5)(fw.range(0, 8, 4))
        .withOptions({ attempts: 1 })
        .saveAsTextFile(join(folder, "out")),
    );
    expect(namesIn(folder)).toEqual([]);
    await fw.range(0, 1).saveAsTextFile(join(folder, "out"));
    expect(plainRead(folder)).toEqual(["0"]);
  });

  test("a task that runs twice leaves each record once", async () => {
    const [fw, out] = [await open(), project()];
    const flaky = fw
      .range(0, 6000, 2)
      .map((n) => (n === 2999 && taskContext().attempt === 0 ? JSON.parse("{") : n));
    await flaky.saveAsTextFile(out, overwrite);
    expect([plainRead(out), partsIn(out).length]).toEqual([range(6000).map(String).sort(), 2]);
  });

  test.each(["PRECONDITION_FAILED", "STORE_FAILED"])(
    "a switch that happened but answered %s counts, once",
    async (code) => {
      const out = project();
      await (await open()).range(0, 1).saveAsTextFile(out);
      const fw = await open({
        wrapStore: aroundSwitch((put) => put().then(() => Promise.reject(storeFailure(code)))),
      });
      await fw.range(1, 2).saveAsTextFile(out, { mode: "append" });
      expect(await fw.textFile(out).collect()).toEqual(["0", "1"]);
      await fw.range(2, 3).saveAsTextFile(out, overwrite);
      expect(plainRead(out)).toEqual(["2"]);
    },
  );

  test("a switch that may yet happen keeps its files, and says so", async () => {
    let late;
    const wrapStore = aroundSwitch((put) => ((late = put), Promise.reject(storeFailure())));
    const [fw, out] = [await open({ wrapStore }), project({ "old.txt": "old\n" })];
    const error = await failureOf(fw.range(0, 1).saveAsTextFile(out, overwrite));
    expect(error.message).toMatch(/may or may not.*The store says no/s);
    expect(await fw.textFile(out).collect()).toEqual(["old"]);
    await late();
    expect(await fw.textFile(out).collect()).toEqual(["0"]);
  });

  test("if the old files cannot be deleted, the error says that the data is saved, and the next overwrite clears them", async () => {
    const out = project({ "theirs.txt": "8\n" });
    const sound = await open();
    await sound.range(0, 1).saveAsTextFile(out, { mode: "append" });
    const refuse = (store, urls) =>
      urls.length > 0 ? Promise.reject(storeFailure("STORE_DENIED")) : undefined;
    const fw = await open({ wrapStore: storeWith({ delete: refuse }) });
    expect((await failureOf(fw.range(1, 2).saveAsTextFile(out, overwrite))).message).toMatch(
      /is saved.*The store says no/s,
    );
    expect(await sound.textFile(out).collect()).toEqual(["1"]);
    await sound.range(2, 3).saveAsTextFile(out, overwrite);
    expect(plainRead(out)).toEqual(["2"]);
  });
});
