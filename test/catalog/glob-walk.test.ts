import { relative } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { openStore } from "../../core/store/open.ts";
import { expanded, listCompactly } from "../../driver/catalog/list-paths.ts";
import { project } from "../support/cli.ts";

const NAMES = [
  "a.txt",
  "a/a.txt",
  "a/b/a.txt",
  "b/a/b.txt",
  "b/b.txt/a",
  "_h/a.txt",
  "a/.h/b.txt",
  "modules/x/a.txt",
];

/** What a path stands for, and all that the store came across. With `prunes` off it lists as S3 does. */
async function list(path, cwd, prunes) {
  const [store, met] = [openStore(), []];
  const list = store.list.bind(store);
  store.list = async function* (folder, skips) {
    for await (const object of list(folder, prunes ? skips : undefined)) {
      met.push(relative(cwd, object.url));
      yield object;
    }
  };
  const found = await listCompactly([path], cwd, store)
    .then(expanded)
    .then(
      ({ files }) => files.map(({ url }) => relative(cwd, url)),
      ({ code }) => code,
    );
  return { found, met };
}

test("a glob walks only the folders that can hold a match", async () => {
  const cwd = project(Object.fromEntries(NAMES.map((name) => [name, "x"])));
  expect(await list("*.txt", cwd, true)).toEqual({ found: ["a.txt"], met: ["a.txt"] });
});

test("leaving folders out never changes what a glob finds", async () => {
  const cwd = project(Object.fromEntries(NAMES.map((name) => [name, "x"])));
  const step = fc.constantFrom(
    "*",
    "**",
    "a",
    "b",
    "?",
    "*.txt",
    "[!a]",
    "{a,b}",
    "{a/b,b}",
    "{a,{b,x}/a}",
    "{,a}",
    "_*",
    ".h",
    ".",
    "",
  );
  let withMatches = 0;
  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 1, maxLength: 4 }), async (steps) => {
      const path = [cwd, ...steps].join("/");
      const { found } = await list(path, cwd, false);
      if (Array.isArray(found)) withMatches++;
      expect((await list(path, cwd, true)).found).toEqual(found);
    }),
    { seed: 3, numRuns: 1500 },
  );
  expect(withMatches).toBeGreaterThan(200);
});
