import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { runInNewContext } from "node:vm";
import { describe, expect, test } from "vitest";
import { CodeCache } from "../../core/code/code-cache.ts";
import { startAhead, workersWanted } from "../../driver/backends/head-start.ts";
import { asAscii } from "../../scripts/ascii.mjs";
import { CLI, node, project, ROOT } from "../support/cli.ts";

describe("the code cache", () => {
  /** `run` is as a new process: it gives the answer, and whether it wrote a cache. */
  function setUp(source = "exports.answer = () => 'é1';") {
    const root = project({ "code.js": source });
    const [file, folder] = [join(root, "code.js"), join(root, "cache")];
    const cacheFile = () => join(folder, readdirSync(folder)[0]);
    const stamp = () =>
      statSync(folder, { throwIfNoEntry: false })?.isDirectory() && statSync(cacheFile()).ino;
    function run(topic) {
      delete createRequire(file).cache[file];
      const [cache, before] = [new CodeCache(folder), stamp()];
      const answer = cache.load(file).answer();
      cache.save(topic);
      return [answer, stamp() === before ? "kept" : "written"];
    }
    return { file, folder, cacheFile, run };
  }

  test("is written once for each kind of work", () => {
    const { run } = setUp();
    const fates = ["a", "a", undefined, "b", "a", "b"].map((topic) => run(topic)[1]);
    expect(fates).toEqual(["written", "kept", "kept", "written", "kept", "kept"]);
  });

  test("is not used for other code of the same length", () => {
    const { file, run } = setUp();
    run();
    writeFileSync(file, "exports.answer = () => 'é2';");
    expect([run(), run()]).toEqual([
      ["é2", "written"],
      ["é2", "kept"],
    ]);
  });

  test("is replaced if it is damaged anywhere, or cut short", () => {
    const { cacheFile, run } = setUp();
    run();
    const good = readFileSync(cacheFile());
    for (let at = 0; at < good.length; at += 37) {
      for (const bad of [good.subarray(0, at), good.map((byte, place) => (place === at ? byte ^ 1 : byte))]) {
        writeFileSync(cacheFile(), bad);
        expect(run()).toEqual(["é1", "written"]);
      }
    }
  });

  test("is done without where it cannot be written", () => {
    const { folder, run } = setUp();
    writeFileSync(folder, "in the way");
    expect(run()).toEqual(["é1", "kept"]);
  });

  test("leaves a function its source, and a stack trace its file and line", () => {
    const { file, run } = setUp(
      "\nexports.answer = function f() { return [String(f), new Error().stack]; };",
    );
    for (const [[source, stack]] of [run(), run()]) {
      expect(source).toBe("function f() { return [String(f), new Error().stack]; }");
      expect(stack.split("\n")[1]).toContain(`${file}:2:52`);
    }
  });
});

test.for([
  ["run job.ts n=1", 4],
  ["sql query --concurrency 2", 2],
  ["run --concurrency=100 job.ts", 4],
  ["run job.ts --backend aws", 0],
  ["run job.ts --memory=512", 0],
  ["run job.ts --detach", 0],
  ["run -h", 0],
  ["runs", 0],
])("`%s` on four cores starts %i workers ahead", ([line, count]) => {
  expect(workersWanted(line.split(" "), 4)).toBe(count);
});

test("workers that started ahead of a mistaken command leave nothing behind", async () => {
  const cwd = project();
  const temp = join(cwd, "temp");
  mkdirSync(temp);
  expect((await node([CLI, "run", "--nonsense"], { cwd, env: { TMPDIR: temp } })).code).toBe(2);
  expect(readdirSync(temp)).toEqual([]);
});

test("a worker that has started ahead has no folder yet, which a signal could leave behind", () => {
  const [{ child, folder }] = startAhead(1);
  child.kill("SIGKILL");
  expect(existsSync(folder)).toBe(false);
});

test("a long task leaves V8's settings as they were, so that cached code stays usable", async () => {
  const cwd = project({
    "job.ts": `import { cachedDataVersionTag as tag } from "node:v8";
      import { setTimeout as sleep } from "node:timers/promises";
      import { withTunedV8 } from ${JSON.stringify(join(ROOT, "functions/task/v8-tuning.ts"))};
      export default async () => {
        const before = tag();
        const during = await withTunedV8(() => sleep(100).then(tag));
        return [during === before, tag() === before];
      };`,
  });
  const { stdout } = await node(["--max-old-space-size=2048", CLI, "run", "job.ts"], { cwd });
  expect(JSON.parse(stdout)).toEqual([false, true]);
});

test("the build's escapes change no value", () => {
  const code =
    "// é\nJSON.stringify([String.raw`\\d年${1}😀`, `é`, 'é', /[é😀]+/u.exec('a😀é')[0], /^[…]$/.test('…')])";
  expect(asAscii(code)).toMatch(/^[\n -~]*$/);
  expect(runInNewContext(asAscii(code))).toBe(runInNewContext(code));
});
