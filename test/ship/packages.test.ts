/** What only a job file can do: bring packages along, and know where its files lie. */
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { connect } from "fanwise";
import * as testing from "fanwise/testing";
import picomatch from "picomatch";
import { expect, test } from "vitest";
import { fanwiseRun, linkPackages, project } from "../support/cli.ts";

const PACKAGES = {
  "node_modules/modern/package.json": '{ "type": "module", "exports": "./index.js" }',
  "node_modules/modern/index.js": `
    let made = 0;
    export const UNITS = { km: 1000 };
    export class Scale {
      constructor(factor) { this.factor = factor; made++; }
      apply(x) { return x * this.factor; }
    }
    export const compose = (f, g) => (x) => g(f(x));
    export default (text) => text.toUpperCase();`,
  "node_modules/classic/package.json": "{}",
  "node_modules/classic/index.js": `
    let calls = 0;
    module.exports = function round(x) { calls++; return x.toFixed(round.digits); };
    module.exports.digits = 0;
    module.exports.pad = require("./pad.js");`,
  "node_modules/classic/pad.js": 'module.exports = (text) => "[" + text + "]";',
  "node_modules/late/package.json": '{ "type": "module", "exports": "./index.js" }',
  "node_modules/late/index.js": "const two = [2]; export const twice = (x) => x * two[0];",
};

/** For a job's source: the first result of a callback, or the message of its refusal. */
const ATTEMPT = `
  const attempt = async (callback) => {
    try {
      return await fw.range(1, 2).mapAsync(callback).first();
    } catch (error) {
      return error.message;
    }
  };`;

async function resultOf(job, files, ...packages) {
  const cwd = linkPackages(project({ ...PACKAGES, ...files }), ...packages);
  const { code, stderr, result } = await fanwiseRun([job, "--quiet"], { cwd });
  expect(code, stderr).toBe(0);
  return { cwd, result };
}

test("callbacks use packages, and what the top level made with them", async () => {
  const job = `
    import { job, perWorker } from "fanwise";
    import { promisify } from "node:util";
    import { gzip, gunzipSync } from "node:zlib";
    import { S3Client } from "@aws-sdk/client-s3";
    import round from "classic";
    import * as classic from "classic";
    import shout, { compose, Scale, UNITS } from "modern";
    import picomatch from "picomatch";
    import { z } from "zod";
    import { schemas } from "./schemas.ts";
    import labels from "./labels.json";

    round.digits = 1;
    const Row = z.object({ id: z.number() });
    const isText = picomatch("*.txt");
    const triple = new Scale(3);
    const zip = promisify(gzip);
    const s3 = new S3Client({ region: "eu-west-1" });

    export default job(async (fw) => {${ATTEMPT}
      UNITS.mile = 1609;
      Row.parse({ id: 1 });
      const { twice } = await import("late");
      return {
        imports: await attempt((x) => [shout("a"), round(x), classic.pad("b"), classic["pad"]("c"), UNITS, labels]),
        asCallback: await fw.parallelize(["a"]).map(shout).first(),
        builtInside: await attempt((x) => [z.number().parse(x), perWorker(() => new Scale(2)).apply(x), compose(round, shout)(x)]),
        topLevel: await attempt((x) => [Row.safeParse({ id: x }).success, isText("a.txt"), triple.apply(x), triple instanceof Scale]),
        nested: await attempt((x) => [schemas.user.safeParse({ name: x }).success, schemas.all[0].parse(x)]),
        promisified: await attempt(async () => String(gunzipSync(await zip("text")))),
        client: await attempt(() => s3.config.region()),
        importedLate: await attempt(async (x) => [twice(x), (await import("late")).twice(2), require("classic").pad(x)]),
        ownFilesLate: await attempt(async (x) => [(await import("./late.ts")).plus(x), require("./late.cjs").minus(x)]),
        thrown: await attempt((x) => z.string().parse(x)),
        subclass: await fw.range(1, 2).map((x) => new Tenfold()).repartition(1).map((scale) => scale.apply(2)).first(),
      };
    });
    class Tenfold extends Scale { constructor() { super(10); } }`;
  const files = {
    "job.ts": job,
    "schemas.ts": `
      import * as z from "zod";
      const name = z.string();
      export const schemas = { user: z.object({ name }), all: [z.number()] };`,
    "labels.json": '{ "a": [1] }',
    "late.ts": "const step = [5]; export const plus = (x) => x + step[0];",
    "late.cjs": "exports.minus = (x) => -x;",
  };
  const { result } = await resultOf("job.ts", files, "zod", "picomatch", "@aws-sdk/client-s3");
  expect(result).toEqual({
    imports: ["A", "1.0", "[b]", "[c]", { km: 1000, mile: 1609 }, { a: [1] }],
    asCallback: "A",
    builtInside: [1, 2, "1.0"],
    topLevel: [true, true, 3, true],
    nested: [false, 1],
    promisified: "text",
    client: "eu-west-1",
    importedLate: [2, 4, "[1]"],
    ownFilesLate: [6, -1],
    thrown: expect.stringMatching(/ZodError[^]*thrown at job\.ts:\d+/),
    subclass: 20,
  });
});

test("what a worker would build differently is refused, and never used", async () => {
  const job = `
    import { job } from "fanwise";
    import round from "classic";
    import { compose, Scale } from "modern";

    class Box {}
    let step = 1;
    const limits = { most: 1 };
    const stepped = compose(Number, (x) => x + step);
    const limited = compose(Number, (x) => x + limits.most);
    const boxed = compose(Number, () => new Box());
    const random = new Scale(Math.random());
    const changed = new Scale(1);

    export default job(async (fw) => {${ATTEMPT}
      [step, limits.most, changed.factor, round.digits] = [2, 2, 2, 2];
      const local = new Scale(2);
      return {
        stepped: await attempt((x) => stepped(x)),
        limited: await attempt((x) => limited(x)),
        boxed: await attempt((x) => boxed(x) instanceof Box),
        random: await attempt((x) => random.apply(x)),
        changed: await attempt((x) => changed.apply(x)),
        local: await attempt((x) => local.apply(x)),
        setting: await attempt((x) => round(x)),
        record: await attempt((x) => new Scale(x)),
      };
    });`;
  const refused = (name) => expect.stringMatching(`captures \`${name}\` \\(job\\.ts:\\d+.*perWorker`);
  expect((await resultOf("job.ts", { "job.ts": job })).result).toEqual({
    stepped: refused("stepped"),
    limited: expect.stringMatching(/uses `limited`.*`limits` differs.*perWorker/),
    boxed: refused("boxed"),
    random: refused("random"),
    changed: expect.stringMatching(/`changed` differs/),
    local: refused("local"),
    setting: expect.stringMatching(/job\.ts:\d+.*`digits` was changed.*top level/),
    record: expect.stringMatching(/instance of Scale.*cannot travel/),
  });
});

test("a job in CommonJS, as people write it", async () => {
  const files = {
    "job.js": `
      const { job } = require("fanwise");
      const fs = require("fs");
      const round = require("classic");
      const picomatch = require("picomatch");
      const helpers = require("./lib/helpers");
      const isText = picomatch("*.txt");
      module.exports = job(async (fw) => {
        helpers.setRate(3);
        return fw.range(2, 3).map((x) => [
          helpers.scale(x), helpers.LABEL, round.pad(x), isText("a.md"), fs.existsSync(__filename), helpers.folder(),
        ]).first();
      });`,
    "lib/helpers.js": `
      let rate = 1;
      exports.LABEL = "scaled";
      exports.setRate = (value) => { rate = value; };
      exports.rate = () => rate;
      exports.scale = function (x) { return x * exports.rate(); };
      exports.folder = () => __dirname;`,
  };
  const { cwd, result } = await resultOf("job.js", files, "picomatch");
  expect(result).toEqual([6, "scaled", "[2]", false, true, join(cwd, "lib")]);
});

test("each file keeps its own import.meta, its tsconfig.json and its line numbers", async () => {
  const files = {
    "tsconfig.json": '{ "compilerOptions": { "useDefineForClassFields": false } }',
    "job.ts": `
      import { job } from "fanwise";
      import { where, Bare, fail } from "./my lib/where.mts";
      export default job(async (fw) => {${ATTEMPT}
        return [await attempt(() => [import.meta.filename, where(), Object.keys(new Bare())]), await attempt(fail)];
      });`,
    "my lib/where.mts": `import { dirname } from "node:path";
      import { fileURLToPath } from "node:url";
      interface Skipped { line: 3 }
      const __dirname = dirname(fileURLToPath(import.meta.url));
      const { url } = import.meta;
      export class Bare { unset?: number; }
      export const where = () => [__dirname, import.meta.dirname, url];
      export function fail() { throw new Error("here"); }`,
  };
  const { cwd, result } = await resultOf("job.ts", files);
  const lib = join(cwd, "my lib");
  expect(result).toEqual([
    [join(cwd, "job.ts"), [lib, lib, pathToFileURL(join(lib, "where.mts")).href], []],
    expect.stringContaining("thrown at my lib/where.mts:8:"),
  ]);
});

test("a native package is loaded where it is installed", async () => {
  const job = `
    import { job } from "fanwise";
    import { DuckDBInstance } from "@duckdb/node-api";
    import addon from "addon";
    export default job((fw) => fw.range(2, 3).mapAsync(async (x) => {
      const connection = await (await DuckDBInstance.create()).connect();
      return [addon.square(x), (await connection.runAndReadAll("SELECT 6 * 7")).getRows()[0][0]];
    }).first());`;
  const files = {
    "job.ts": job,
    "node_modules/addon/package.json": "{}",
    "node_modules/addon/binding.gyp": "{}",
    // As with a real addon, a bundler cannot follow this.
    "node_modules/addon/index.js": 'module.exports = module.require(["./build", "addon.js"].join("/"));',
    "node_modules/addon/build/addon.js": "exports.square = (x) => x * x;",
  };
  expect((await resultOf("job.ts", files, "@duckdb/node-api")).result).toEqual([4, 42]);
});

test("a large value is stored once, however many callbacks and tasks use it", async () => {
  const store = project();
  const fw = await testing.connect({ store, keep: true });
  const table = Array.from({ length: 50_000 }, (_, i) => `name ${i}`);
  const names = fw.range(0, 8, 8).map((x) => table[x]);
  expect(await names.filter((name) => name !== table[0]).count()).toBe(7);
  expect(await names.map((name) => table.indexOf(name)).sum()).toBe(28);
  const { runId, requests } = await fw.close();
  expect(readdirSync(join(store, "code", runId))).toHaveLength(1);
  expect(requests.put).toBe(1);
});

test("without a job file a package cannot travel, but a test may borrow it", async () => {
  const matching = (fw) =>
    fw.parallelize(["a.txt", "b.md"]).filter((name) => picomatch.isMatch(name, "*.txt"));
  const [real, inProcess] = [await connect({ store: project() }), await testing.connect()];
  try {
    expect(() => matching(real)).toThrow(/npm package.*Only a job file can bring packages/);
    expect(await matching(inProcess).collect()).toEqual(["a.txt"]);
  } finally {
    await Promise.all([real.close(), inProcess.close()]);
  }
});
