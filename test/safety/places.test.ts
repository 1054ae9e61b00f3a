import { cpSync, existsSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { RunStore } from "../../core/runs/run-store.ts";
import { openStore } from "../../core/store/open.ts";
import { listAll } from "../../core/store/store.ts";
import { clean } from "../../driver/runs/clean.ts";
import { openRun } from "../../driver/runs/open.ts";
import { failureOf, open } from "../api/support.ts";
import { contentOf } from "../catalog/support.ts";
import { fault } from "../core/support.ts";
import { emulatedBucket } from "../support/bucket.ts";
import { project } from "../support/cli.ts";
import { emulator } from "../support/emulator.ts";
import { rowsOf } from "../tables/write-support.ts";

const ESCAPES = ["../x", "..", ".", "/x", "a/../../x", "..\\x", "%2E%2E%2Fx", "s3://b/x"];
const OLD_RUN = "20200101-000000-0123abcd";
const PART = "part-00000-fw0123456789abcdef-0123abcd.txt";
const CLEAN_ALL = { olderThanMs: 0, nowMs: Date.now() + 1e10 };
const pairs = (fw) => fw.sql("FROM (VALUES (1, 'a'), (2, 'b')) t(v, k)");

function describeGuards(newRoot) {
  /** A root with these files. `others` gives the version of each file that is not under some paths. */
  async function place(...paths) {
    const [root, store] = [newRoot(), openStore()];
    const put = (path, text = "mine\n") => store.put(`${root}/${path}`, Buffer.from(text));
    await Promise.all(paths.map((path) => put(path)));
    const others = async (...own) =>
      (await listAll(store, root))
        .filter(({ url }) => !own.some((path) => url.startsWith(`${root}/${path}/`)))
        .map(({ url, version }) => `${url.slice(root.length + 1)} ${version}`)
        .sort();
    return { root, store, put, others, before: await others(), fw: await open({ store: `${root}/store` }) };
  }

  test("no value or name of a column leads out of its folder", async () => {
    const { root, store, others, before, fw } = await place("x/keep");
    const frame = fw.sql(`SELECT 1 AS v, p AS "../p", p AS ".." FROM unnest($all) t(p)`, { all: ESCAPES });
    await frame.write.partitionBy("../p", "..").csv(`${root}/out`);
    expect(await rowsOf(fw.read.csv(`${root}/out`))).toEqual(ESCAPES.toSorted().map((p) => [1, p, p]));
    const parts = (await listAll(store, `${root}/out`)).filter(({ url }) => url.endsWith(".csv"));
    expect(parts.map(({ url }) => url.slice(root.length))).toEqual(
      ESCAPES.map(() => expect.stringMatching(/^\/out\/%2E\.%2Fp=[^/\\]+\/%2E\.=[^/\\]+\/part-[^/]+$/)),
    );
    expect(await others("out", "store")).toEqual(before);
  });

  test("no name of a table or a run leads out of the store", async () => {
    const { root, others, before, fw } = await place("store/x/keep", "store/runs/x.json", "x/keep");
    for (const name of ESCAPES) {
      const uses = [() => pairs(fw).write.saveAsTable(name), () => fw.dropTable(name)];
      for (const use of uses) expect(await failureOf(use)).toEqual(fault("BAD_ARGUMENT", "name of a table"));
      expect(await failureOf(() => fw.table(name).count())).toEqual(fault("SQL_ERROR", "no view or table"));
      expect(await failureOf(openRun(name, { store: `${root}/store` }))).toEqual(
        fault("BAD_OPTION", "id of a run"),
      );
    }
    expect(await others()).toEqual(before);
  });

  test("no path in a manifest has a file outside its folder read or deleted", async () => {
    const { root, store, put, others, before, fw } = await place(`x/${PART}`, "x/keep");
    const { version } = await store.head(`${root}/x/keep`);
    const manifest = { version: 2, format: "text", files: [], replaced: [], commits: ["0123456789abcdef"] };
    const overwrite = () => fw.parallelize(["new"], 1).saveAsTextFile(`${root}/out`, { mode: "overwrite" });
    for (const name of [`../x/${PART}`, `..\\x\\${PART}`, `${root}/x/${PART}`, `k=a/../../x/${PART}`]) {
      await put(
        "out/_fanwise.json",
        JSON.stringify({ ...manifest, files: [{ name, partition: 0, size: 5 }] }),
      );
      for (const use of [overwrite, () => fw.textFile(`${root}/out`).collect()])
        expect(await failureOf(use)).toEqual(fault("CORRUPT_DATA", "not the name of a part"));
    }
    await put(
      "out/_fanwise.json",
      JSON.stringify({ ...manifest, replaced: [{ path: "../x/keep", version }] }),
    );
    await overwrite();
    expect(await others("out", "store")).toEqual(before);
  });

  test("an overwrite, a drop and a clean spare all that only starts with the same letters", async () => {
    const { root, store, put, others, before, fw } = await place(
      ...[
        "out2/a",
        `out-old/${PART}`,
        "out.txt",
        "store/tables/t2/a",
        "store/tables/t.csv",
        "store/tables/mine/a",
      ],
      ...[`store2/code/${OLD_RUN}/a`, `store/code2/${OLD_RUN}/a`, `store/code/${OLD_RUN}x/a`],
      "store/runs/data/old2/a",
    );
    await Promise.all(["out/a", `store/code/${OLD_RUN}/a`, "store/runs/data/old/a"].map((path) => put(path)));
    for (const path of ["out", "out//"])
      await fw.parallelize([path], 1).saveAsTextFile(`${root}/${path}`, { mode: "overwrite" });
    expect(await fw.textFile(`${root}/out`).collect()).toEqual(["out//"]);
    await pairs(fw).write.saveAsTable("t");
    expect([await fw.dropTable("t"), await fw.dropTable("mine")]).toEqual([true, false]);
    const runs = new RunStore(store, `${root}/store`);
    await runs.create({ runId: "old", name: "job", args: {}, options: {} });
    await runs.update("old", (record) => ({ ...record, status: "succeeded", endedAt: record.createdAt }));
    await clean(runs, CLEAN_ALL);
    expect(await others("out")).toEqual(before);
  });

  test("an overwrite refuses the store, its own folders, and a way there by ..", async () => {
    const { root, others, before, fw } = await place("store/runs/index/a.json", "store/tables/t/a", "out/a");
    for (const path of [
      "",
      "store/",
      "out/..",
      "out/../store",
      "store/runs",
      "store/runs/index",
      "store/tables",
    ]) {
      const save = () => fw.range(0, 1).saveAsTextFile(`${root}/${path}`, { mode: "overwrite" });
      expect(await failureOf(save), path).toEqual(fault("BAD_ARGUMENT", /Refusing to overwrite|S3 has no/));
    }
    expect(await others()).toEqual(before);
  });
}

describe("on a disk", () => {
  describeGuards(project);

  test("nothing is deleted through a link", async () => {
    const root = project({ [`elsewhere/${OLD_RUN}/a`]: "mine", "elsewhere/file": "mine" });
    const [elsewhere, store] = [join(root, "elsewhere"), join(root, "store")];
    const [fw, clone] = [await open({ store }), join(store, "tables/clone")];
    await pairs(fw).write.partitionBy("k").parquet(join(elsewhere, "table"));
    const before = contentOf(elsewhere);

    // A cheap copy of a table, whose folder is the original's.
    cpSync(join(elsewhere, "table"), clone, { recursive: true });
    rmSync(join(clone, "k=a"), { recursive: true });
    symlinkSync(join(elsewhere, "table/k=a"), join(clone, "k=a"));
    const write = pairs(fw).write.partitionBy("k");
    const uses = ["overwrite", "overwritePartitions"].map(
      (mode) => () => write.saveAsTable("clone", { mode }),
    );
    for (const use of [...uses, () => fw.dropTable("clone")])
      expect(await failureOf(use)).toEqual(fault("BAD_ARGUMENT", "k=a leads out of it by a link"));
    writeFileSync(join(clone, "_fanwise.json"), "damaged");
    await fw.dropTable("clone");

    mkdirSync(join(root, "out"));
    symlinkSync(join(elsewhere, "file"), join(root, "out/file"));
    await fw.range(0, 1).saveAsTextFile(join(root, "out"), { mode: "overwrite" });

    for (const name of ["code", "replies"]) rmSync(join(store, name), { recursive: true, force: true });
    symlinkSync(elsewhere, join(store, "code"));
    mkdirSync(join(store, "replies"));
    symlinkSync(join(elsewhere, OLD_RUN), join(store, "replies", OLD_RUN));
    await clean(new RunStore(openStore(), store), CLEAN_ALL);
    expect([existsSync(clone), existsSync(join(root, "out/file"))]).toEqual([false, false]);
    expect(contentOf(elsewhere)).toEqual(before);
  });
});

describe.skipIf(!emulator)("on the emulator", () => {
  const bucket = emulatedBucket();
  let count = 0;
  describeGuards(() => `${bucket}/${count++}`);
});
