/** Jobs from the command line, with their tasks on the stack that is deployed to the emulator. */
import { randomUUID } from "node:crypto";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ListMultipartUploadsCommand, paginateListObjectsV2, S3Client } from "@aws-sdk/client-s3";
import { beforeAll, describe, expect, test } from "vitest";
import { fanwiseRun, jobProject, linkPackages, total } from "../support/cli.ts";
import { emulator } from "../support/emulator.ts";
import { publicData, sparkExample } from "../support/shared.ts";
import { DEPLOY_MS_MAX, deployedStack } from "../support/stack.ts";

describe.skipIf(!emulator)("with --backend aws", { timeout: 120_000 }, () => {
  const s3 = new S3Client({ endpoint: emulator?.endpoint });
  let env;
  let bucket;
  beforeAll(async () => void ({ env, bucket } = await deployedStack()), DEPLOY_MS_MAX);

  async function keysUnder(Prefix) {
    const keys = [];
    for await (const { Contents = [] } of paginateListObjectsV2({ client: s3 }, { Bucket: bucket, Prefix }))
      keys.push(...Contents.map(({ Key }) => Key));
    return keys;
  }

  /** Every run, however it ends, must take its scratch with it. */
  async function runOnStack(cwd, ...args) {
    // The emulator starts a process for each invocation in flight.
    const flags = ["--backend", "aws", "--no-adaptive", "--concurrency", "2"];
    const run = await fanwiseRun(["job.ts", ...args, ...flags], { cwd, env });
    const left = (await keysUnder("")).filter((key) => key.includes(run.report.runId));
    expect(left.filter((key) => !key.startsWith("runs/"))).toEqual([]);
    expect(existsSync(join(cwd, ".fanwise"))).toBe(false);
    return run;
  }

  test("a job with shuffles, classes, a package and a large capture gives the local answer", async () => {
    const cwd = jobProject(
      `
      const names = Array.from({ length: 20_000 }, (_, id) => "user " + id);
      const [rates, seen] = [fw.broadcast(new Map([[0, 2], [1, 3]])), fw.accumulator("seen")];
      const sales = fw.range(0, 600, 2).map((x) => (seen.add(1), [x % 7, new Sale(Amount.parse(x))])).persist();
      const users = fw.range(0, 9, 1).map((id) => [id, names[id]]);
      const totals = await users
        .leftOuterJoin(sales.reduceByKey((a, b) => new Sale(a.amount + b.amount), 2))
        .map(([id, [name, sale]]) => [name, sale instanceof Sale ? sale.amount * rates.value.get(id % 2) : null])
        .sortByKey()
        .collect();
      const onLambda = await fw.range(0, 1).map(() => "AWS_LAMBDA_FUNCTION_NAME" in process.env).first();
      return { answer: [totals, await sales.count(), seen.value], onLambda };`,
      'import { z } from "zod"; const Amount = z.number(); class Sale { constructor(public amount) {} }',
    );
    const remote = await runOnStack(linkPackages(cwd, "zod"));
    const { answer } = (await fanwiseRun(["job.ts"], { cwd })).result;
    expect(remote.result, remote.stderr).toEqual({ answer, onLambda: true });
    expect([answer[0][0], answer[0][8], ...answer.slice(1)]).toEqual([
      ["user 0", 51170],
      ["user 8", null],
      600,
      600,
    ]);
  });

  test.for([
    ["alice", 100],
    ["don-quijote", 1000],
    ["moby-dick", 1000],
    ["pride-and-prejudice", 1000],
  ])("the character count of %s is Spark's, in three stages", async ([book, least], context) => {
    const { files, answer } = sparkExample(context, `character_count_${book}`);
    const cwd = jobProject(`
      // As Java's split does it.
      const wordsOf = (line) => (line === "" ? [""] : line.replace(/ +$/, "").split(" ").filter((_, i, all) => all.length > 1 || all[0] !== ""));
      const add = (a, b) => a + b;
      const characters = fw.textFile(args.input, 2).flatMap(wordsOf).map((word) => [word, 1]).reduceByKey(add)
        .filter(([, count]) => count >= Number(args.least))
        .flatMap(([word]) => word.split("")).map((character) => [character, 1]).reduceByKey(add);
      return characters.collectAsMap();`);
    const { result, stages, stderr } = await runOnStack(
      cwd,
      `input=${publicData(context, files[0])}`,
      `least=${least}`,
    );
    expect(new Map(result), stderr).toEqual(new Map(answer.characters));
    expect(stages.map(({ tasks }) => tasks.length)).toEqual([2, 2, 2]);
  });

  test("a local input is uploaded once, by its content, and keeps its own name", async () => {
    const cwd = jobProject(
      "return [await fw.wholeTextFiles(args.input).collect(), await fw.textFile(args.input).count()];",
    );
    const input = join(cwd, `a b+${randomUUID()}.txt`);
    const uploads = [];
    for (const text of ["one", "one", "two"]) {
      writeFileSync(input, text);
      const { result, stderr } = await runOnStack(cwd, `input=${input}`);
      expect(result, stderr).toEqual([[[input, text]], 1]);
      uploads.push(stderr.match(/Uploading/g)?.length ?? 0);
    }
    expect(uploads).toEqual([1, 0, 1]);
    expect((await keysUnder("uploads/")).filter((key) => key.endsWith(input.slice(cwd.length)))).toHaveLength(
      2,
    );
  });

  test("a local output path is refused before any work", async () => {
    const cwd = jobProject('await fw.textFile("job.ts").repartition(2).saveAsTextFile("out");');
    const { code, stderr, report } = await runOnStack(cwd);
    expect([code, report.requests]).toEqual([1, { invoke: 0, get: 0, put: 0, list: 0 }]);
    expect(stderr).toMatch(/cannot write to the local path .*out\. Save to an s3:\/\/ URL\.\n.* job\.ts:3:/);
  });

  test("saving to S3 keeps to each mode, and reads back", async () => {
    const cwd = jobProject(
      `
      const save = async (records, mode) => {
        const fault = await fw.parallelize(records, records.length).saveAsJsonLines(args.out + "/rows", { mode, compression: "gzip" }).catch((error) => error.code);
        return [fault ?? "saved", (await fw.jsonLines(args.out + "/rows").collect()).sort()];
      };
      const modes = [await save([1, 2]), await save([3], "error"), await save([4], "ignore"), await save([5], "append"), await save([6], "overwritePartitions"), await save([7], "overwrite")];
      const pairs = fw.parallelize([["a", 1], ["b", 2]], 1);
      await pairs.partitionBy(new HashPartitioner(2)).saveAsObjectFile(args.out + "/objects");
      await pairs.saveAsSequenceFile(args.out + "/sequence");
      const joined = await fw.objectFile(args.out + "/objects").join(fw.sequenceFile(args.out + "/sequence")).collect();
      await pairs.keys().mapAsync((key) => writeFile(args.out + "/own/" + key, key + "!")).count();
      const own = await fw.files(args.out + "/own").mapAsync(async ({ url }) => String(await readFile(url))).collect();
      return { modes, joined: joined.sort(), own };`,
      'import { HashPartitioner, readFile, writeFile } from "fanwise";',
    );
    const folder = `saved/${randomUUID()}`;
    const { result, stderr } = await runOnStack(cwd, `out=s3://${bucket}/${folder}`);
    expect(result, stderr).toEqual({
      modes: [
        ["saved", [1, 2]],
        ["OUTPUT_EXISTS", [1, 2]],
        ["saved", [1, 2]],
        ["saved", [1, 2, 5]],
        ["saved", [6]],
        ["saved", [7]],
      ],
      joined: [
        ["a", [1, 1]],
        ["b", [2, 2]],
      ],
      own: ["a!", "b!"],
    });
    const names = (await keysUnder(`${folder}/rows/`)).map((key) => key.split("/").at(-1));
    expect(names).toEqual(["_SUCCESS", "_fanwise.json", expect.stringMatching(/^part-.*\.gz$/)]);
    const open = await s3.send(new ListMultipartUploadsCommand({ Bucket: bucket, Prefix: folder }));
    expect(open.Uploads ?? []).toEqual([]);
  });

  test("a group larger than the function's budget spills, and comes out whole", async () => {
    // The values grow after the shuffle, so the emulator need not carry them.
    const cwd = jobProject(`
      const placed = fw.range(0, 6000, 1).map((x) => ["key", x]).repartitionAndSortWithinPartitions(1);
      return placed.mapValues((x) => Buffer.alloc(100_000, x % 2)).groupByKey().mapValues((values) => {
        let [count, odd] = [0, 0];
        for (const value of values) [count, odd] = [count + 1, odd + value.at(-1)];
        return [count, odd];
      }).collect();`);
    const { result, stages, stderr } = await runOnStack(cwd);
    expect(result, stderr).toEqual([["key", [6000, 3000]]]);
    expect(total(stages.at(-1), (task) => task.spilledBytes)).toBeGreaterThan(0);
  });

  // One task at a time: an abandoned one cannot be stopped, and might open its upload after the run has ended.
  test("a failing task gives its own error, line and record, and a failed save leaves nothing", async () => {
    const cwd = jobProject(`
      await fw.range(0, 4, 1).repartition(2).map((x) => {
        if (x === 3) throw new RangeError("too large");
        return x;
      }).withOptions({ maxTasks: 1 }).saveAsTextFile(args.out);`);
    const folder = `failed/${randomUUID()}`;
    const { code, stderr } = await runOnStack(cwd, `out=s3://${bucket}/${folder}`);
    expect(code).toBe(1);
    expect(stderr).toMatch(
      /error: RangeError: too large\n {2}thrown at job\.ts:4:\d+\n {2}in map at job\.ts:3:.*attempt 4\)\n {2}input: record 3\nTo go on .*: fanwise resume \S+ --backend aws\n$/,
    );
    const open = await s3.send(new ListMultipartUploadsCommand({ Bucket: bucket, Prefix: folder }));
    expect([await keysUnder(folder), open.Uploads ?? []]).toEqual([[], []]);
  });
});
