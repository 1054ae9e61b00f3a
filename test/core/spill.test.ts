import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { copier } from "../../core/codec/batch.ts";
import { compareKeys } from "../../core/keys/compare.ts";
import { hashKey } from "../../core/keys/hash.ts";
import { MIB } from "../../core/limits.ts";
import { Memory } from "../../core/spill/memory.ts";
import { Sorter } from "../../core/spill/sorter.ts";
import { Spool } from "../../core/spill/spool.ts";
import { Workspace } from "../../core/spill/workspace.ts";
import { tempFolder } from "../store/temp-folder.ts";
import { classes, collect, expectSame, inBatches, Point, range, workspaces } from "./support.ts";

const root = tempFolder();
const workspaceOf = workspaces();

test("over budget, a large holder must spill and a small one need not", () => {
  const memory = new Memory(1000);
  const [large, small] = [memory.lease(), memory.lease()];
  large.set(990);
  small.add(5);
  expect([large.mustSpill(), small.mustSpill()]).toEqual([false, false]);
  small.add(20);
  expect([large.mustSpill(), small.mustSpill()]).toEqual([true, false]);
  large.set(0);
  expect([memory.usedBytes, memory.holders]).toEqual([25, 1]);
});

test.each([
  [MIB, false],
  [2000, true],
])("with %i bytes a spool can be read twice, and by two readers at once", async (budget, spills) => {
  const points = range(100).map((i) => new Point(i, -0));
  const workspace = workspaceOf(budget);
  const values = (await Spool.of(inBatches(points), workspace)).finish();
  expect([workspace.spilledBytes > 0, Array.isArray(values), workspace.memory.usedBytes]).toEqual([
    spills,
    !spills,
    0,
  ]);
  const paused = values[Symbol.iterator]();
  paused.next();
  expectSame([...values], points);
  expectSame([...values], points);
  expectSame(paused.next().value, points[1]);
});

test("a spool on disk travels, prints, compares and hashes as an array", async () => {
  const spool = await Spool.of(inBatches(range(20)), workspaceOf(1));
  expectSame(copier({ spool }, classes)(), { spool: range(20) });
  expect(JSON.stringify(spool)).toBe(JSON.stringify(range(20)));
  expect([compareKeys(spool, range(20)), hashKey(spool)]).toEqual([0, hashKey(range(20))]);
});

test.each([false, true])(
  "more runs than are merged at once stay stable (descending: %s)",
  async (descending) => {
    const folder = join(root, `runs-${descending}`);
    const sorter = new Sorter(new Workspace(folder, 1, classes), descending);
    const pairs = range(1100).map((i) => [(i * 7) % 5, i]);
    for (const [key, value] of pairs) sorter.add([key], [value]);
    expect(readdirSync(folder)).toHaveLength(1100);
    expect(await collect(sorter.sorted())).toEqual(
      pairs.toSorted(([a], [b]) => (descending ? b - a : a - b)),
    );
    expect(readdirSync(folder)).toEqual([]);
  },
);

test("a workspace has a folder only from its first file until it is removed", () => {
  const folder = join(root, "workspace");
  const workspace = new Workspace(folder, MIB, classes);
  expect(existsSync(folder)).toBe(false);
  const file = workspace.newFile();
  const extents = [file.append([Buffer.from("ab"), Buffer.from("c")]), file.append([Buffer.from("de")])];
  expect([extents.map((extent) => String(file.read(extent))), workspace.spilledBytes]).toEqual([
    ["abc", "de"],
    5,
  ]);
  workspace.remove();
  expect(existsSync(folder)).toBe(false);
});
