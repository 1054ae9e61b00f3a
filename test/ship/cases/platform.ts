import { deepStrictEqual as equal, ok, rejects } from "node:assert";
import { createHash, randomUUID } from "node:crypto";
import { mkdtempSync, promises as fs, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import * as zlib from "node:zlib";
import { HashPartitioner, perWorker, readFile, secret, taskContext, writeFile } from "fanwise";
import { inTask, same } from "./check.ts";

const connection = () => perWorker(() => ({ id: randomUUID(), pid: process.pid }));

export const platform = {
  async "Node's modules, however they are imported"(fw) {
    await same(fw, (x) => [
      createHash("md5").update(String(x)).digest("hex"),
      path.posix.join("a", String(x)),
      zlib.gunzipSync(zlib.gzipSync("text")).toString(),
      new HashPartitioner(5).getPartition(x),
    ]);
    await same(fw, path.basename, ["a/b.txt"]);
    equal(
      await fw
        .range(0, 2, 1)
        .mapAsync((x) => sleep(1, x))
        .collect(),
      [0, 1],
    );
  },
  async "what Node makes on first use"(fw) {
    const made = { Blob, Response, Buffer, parseArgs, structuredClone };
    await same(fw, () => [
      new made.Blob(["ab"]).size,
      new made.Response().status,
      made.parseArgs({ args: [] }).positionals,
    ]);
    equal(
      await fw
        .range(0, 1)
        .mapAsync(async () => (await fs.stat(".")).isDirectory())
        .collect(),
      [true],
    );
  },
  async "perWorker makes one value for each worker and place"(fw) {
    const first = await fw
      .range(0, 6, 6)
      .map(() => connection())
      .collect();
    const all = [...first, ...(await inTask(fw, () => ({ ...connection() })))];
    equal(new Set(all.map(({ id }) => id)).size, new Set(all.map(({ pid }) => pid)).size);
    equal(await inTask(fw, () => perWorker(() => []) === perWorker(() => [])), [false]);
    for (const url of ["a", "b"]) equal(await inTask(fw, () => perWorker(() => url)), [url]);
  },
  async "what perWorker keeps still works in later tasks"(fw) {
    const parsed = fw.accumulator("parsed");
    class Row {}
    class Parser {
      parse() {
        parsed.add(1);
        return new Row();
      }
    }
    const rows = fw.range(0, 6, 6).map(() => perWorker(() => new Parser()).parse());
    equal(await rows.map((row) => [row, row instanceof Row]).collect(), Array(6).fill([new Row(), true]));
    equal(parsed.value, 6);
  },
  async "an accumulator counts once, even with a retry"(fw) {
    const total = fw.accumulator("total");
    await fw.parallelize([1, 2, 3], 2).foreach((x) => {
      total.add(x);
      if (x === 3 && taskContext().attempt === 0) throw new Error("once");
    });
    equal(total.value, 6);
  },
  async "console's methods"(fw) {
    const { assert } = console;
    equal(await inTask(fw, assert, [true]), [undefined]);
  },
  async "taskContext tells the partition"(fw) {
    const contexts = await fw
      .range(0, 2, 2)
      .map(() => taskContext())
      .collect();
    equal(contexts.map(({ partition, attempt }) => [partition, attempt]).flat(), [0, 0, 1, 0]);
    ok(contexts[0].runId.length > 0);
  },
  async "secret reads the worker's environment"(fw) {
    equal(
      await fw
        .range(0, 1)
        .mapAsync(() => secret("AWS_REGION"))
        .collect(),
      ["us-east-1"],
    );
    await rejects(
      fw
        .range(0, 1)
        .mapAsync(() => secret("NO_SUCH"))
        .collect(),
      /no secret NO_SUCH/,
    );
  },
  async "readFile and writeFile take paths from the driver's folder"(fw) {
    const folder = path.relative(".", mkdtempSync(path.join(tmpdir(), "fanwise-files-")));
    try {
      await writeFile(`${folder}/in`, "é");
      const copy = async (x) => writeFile(`${folder}/new/${x}`, `${await readFile(`${folder}/in`)}${x}`);
      await fw.range(0, 2, 2).mapAsync(copy).count();
      equal(String(await readFile(`${folder}/new/1`)), "é1");
    } finally {
      rmSync(folder, { recursive: true });
    }
  },
};
