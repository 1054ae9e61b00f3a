// Faults that users of other engines have met with closures and with Lambda, each with some of its kind.
import { fork } from "node:child_process";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { once } from "node:events";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { taskContext } from "fanwise";
import { describe, expect, onTestFinished, test } from "vitest";
import { PROTOCOL_VERSION } from "../../core/deployment.ts";
import { heapFlags } from "../../core/memory-plan.ts";
import { failureOf, lastTasks, open } from "../api/support.ts";
import { fakeLambda } from "../aws/fake-lambda.ts";
import { fakeAws } from "../store/loopback.ts";
import { filesIn, linkPackages, node, project, ROOT, stagesOf } from "../support/cli.ts";

const scratchAt = (store) => filesIn(store).filter((name) => !name.startsWith("runs/"));
const attemptsOf = (stage) => stage.tasks.map(({ attempt, status }) => `${attempt} ${status}`);

describe("a program under tsx, in Tokyo, with local workers", () => {
  const PROGRAM = `
    import { connect } from "fanwise";
    const fw = await connect({ concurrency: 1, quiet: true });
    const numbers = fw.parallelize([1, 2], 1);
    const doubled = await numbers.map((x) => {
      function double(y: number) { return 2 * y; }
      return double(x);
    }).collect();
    const others = await numbers.map((x) => {
      const triple = (y: number) => 3 * y;
      class Box { static of = (y: number) => y; }
      return Box.of(triple(x));
    }).collect();
    const instant = new Date("2024-01-01T23:30:00Z");
    const hours = await numbers.map(() => [instant.getHours(), new Date(2024, 0, 1).toISOString()]).first();
    const [days] = await fw.sql(\`SELECT TIMESTAMPTZ '2024-01-01 23:30:00+00'::DATE AS folded,
      (TIMESTAMPTZ '2024-01-01 23:30:00+00' + to_seconds(range))::DATE AS computed, $instant::DATE AS given
      FROM range(1)\`, { instant }).collect();
    console.log(JSON.stringify({ doubled, others, driver: instant.getHours(), hours, days }));
    await fw.close();`;
  let ran;
  async function outcome() {
    ran ??= node(["--import", "tsx", "main.mts"], {
      cwd: linkPackages(project({ "main.mts": PROGRAM }), "fanwise", "tsx"),
      env: { TZ: "Asia/Tokyo" },
    });
    const { code, stdout, stderr } = await ran;
    expect(code, stderr).toBe(0);
    return JSON.parse(stdout);
  }

  test("ships callbacks that name inner functions and classes", async () => {
    expect(await outcome()).toMatchObject({ doubled: [2, 4], others: [3, 6] });
  });

  test("has UTC in its queries and its callbacks", async () => {
    const day = "2024-01-01";
    expect(await outcome()).toMatchObject({
      driver: 8,
      hours: [23, "2024-01-01T00:00:00.000Z"],
      days: { folded: day, computed: day, given: day },
    });
  });
});

describe.each([
  ["locally", async (body) => body(await open())],
  ["on Lambda", async (body) => (await (await fakeLambda()).run(body)).result],
])("a total in a captured variable, %s,", (_, run) => {
  test("is refused by name", async () => {
    const error = await failureOf(
      run(async (fw) => {
        let n = 0;
        await fw.parallelize([1, 2, 3]).foreach((x) => (n += x));
        return n;
      }),
    );
    expect([error.code, error.message]).toEqual([
      "CANNOT_CAPTURE",
      expect.stringMatching(/`n`.*accumulator/),
    ]);
  });

  test("is right as an accumulator, even with a retry", async () => {
    const total = await run(async (fw) => {
      const n = fw.accumulator("n");
      await fw.parallelize([1, 2, 3], 1).foreach((x) => {
        n.add(x);
        if (x === 3 && taskContext().attempt === 0) throw new Error("Not yet.");
      });
      return n.value;
    });
    expect(total).toBe(6);
  });
});

test("a dropped reply, in each stage, is an attempt of its own and counts nothing twice", async () => {
  const { run, storeUrl } = await fakeLambda(async ({ task, response, perform }) => {
    const reply = await perform();
    if (task.attempt.number === 0) response.destroy();
    else response.end(reply);
  });
  const { result, report } = await run(async (fw) => {
    const seen = fw.accumulator("seen");
    const counted = fw.parallelize([1, 2, 3], 1).map((x) => (seen.add(x), x));
    return [await counted.repartition(1).sum(), seen.value];
  });
  expect([result, report.requests.invoke]).toEqual([[6, 6], 4]);
  expect(stagesOf(report).map(attemptsOf)).toEqual(Array(2).fill(["0 failed", "1 succeeded"]));
  expect(scratchAt(storeUrl)).toEqual([]);
});

test("throttling uses up no attempts", async () => {
  let [running, refused, overrun] = [0, 0, undefined];
  const isOverrun = new Promise((resolve) => (overrun = resolve));
  const { run } = await fakeLambda(async ({ response, perform }) => {
    if (running === 2) {
      if (++refused === 8) overrun();
      return response.writeHead(429, { "X-Amzn-ErrorType": "TooManyRequestsException" }).end("{}");
    }
    running++;
    const [reply] = await Promise.all([perform(), isOverrun]);
    running--;
    response.end(reply);
  });
  const { result, report } = await run((fw) =>
    fw
      .range(0, 10, 10)
      .map(() => 1)
      .withOptions({ attempts: 1 })
      .sum(),
  );
  expect([result, report.requests.invoke]).toEqual([10, 10]);
  expect(attemptsOf(stagesOf(report)[0])).toEqual(Array(10).fill("0 succeeded"));
});

test("a warm sandbox with 1 MB of scratch outlasts five tasks that spill 600 KB, one of them killed", async () => {
  // As on Lambda, and unlike the local backend, the process after a killed one gets the same disk.
  const disk = project();
  const options = { cwd: project(), env: { ...process.env, TMPDIR: disk }, execArgv: heapFlags(128) };
  let [worker, turn] = [undefined, Promise.resolve()];
  onTestFinished(() => void worker?.kill("SIGKILL"));
  async function invoke({ task, response }) {
    worker ??= fork(join(ROOT, "dist", "task", "worker.js"), options);
    const small = { ...task, attempt: { ...task.attempt, memoryMb: 128 } };
    worker.send(JSON.stringify({ protocol: PROTOCOL_VERSION, kind: "task", task: small }));
    const [message] = await Promise.race([once(worker, "message"), once(worker, "exit")]);
    if (message) return response.end(message.payload);
    worker = undefined;
    response
      .writeHead(200, { "X-Amz-Function-Error": "Unhandled" })
      .end('{ "errorType": "Runtime.ExitError" }');
  }
  const { run } = await fakeLambda((invocation) => (turn = turn.then(() => invoke(invocation))));
  const { result, report } = await run((fw) =>
    fw
      .range(0, 3000, 5)
      .map((n) => {
        // With this much outside its heap, a task spills even a little.
        globalThis.ballast ??= Buffer.allocUnsafeSlow(2 ** 27);
        return String(n).padStart(1000);
      })
      .mapPartitionsWithIndex((partition, records) => {
        const [fs, folder] = [process.getBuiltinModule("fs"), process.env.TMPDIR];
        const files = fs
          .readdirSync(folder, { recursive: true })
          .map((name) => fs.statSync(`${folder}/${name}`));
        const bytes = files.reduce((sum, file) => sum + (file.isFile() ? file.size : 0), 0);
        if (bytes > 1e6) throw new Error("No space left on device.");
        if (partition === 1 && taskContext().attempt === 0) process.kill(process.pid, "SIGKILL");
        return [[[...records].length, Math.round(bytes / 1e5)]];
      })
      .collect(),
  );
  expect(result).toEqual(Array(5).fill([600, 6]));
  expect(attemptsOf(stagesOf(report)[0]).filter((each) => each.endsWith("failed"))).toEqual(["0 failed"]);
  expect(filesIn(disk)).toEqual([]);
});

describe("take(1) of an object on S3 leaves no body unread", () => {
  const lines = (bytes) => Buffer.alloc(bytes, "x\n");

  test.each([
    ["1 MB, which is fetched whole", 60, () => lines(1e6)],
    ["4 MB, which is streamed", 3, () => lines(4e6)],
    ["4 MB of gzip", 3, () => gzipSync(lines(4e6), { level: 0 })],
  ])("%s, %i times in one worker", async (_, times, make) => {
    const content = make();
    await fakeAws(({ method, headers }, response) => {
      const [start = 0, last = content.length - 1] = (headers.range?.match(/\d+/g) ?? []).map(Number);
      const body = content.subarray(start, last + 1);
      const span = headers.range && {
        "content-range": `bytes ${start}-${start + body.length - 1}/${content.length}`,
      };
      response.writeHead(span ? 206 : 200, { etag: '"1"', "content-length": body.length, ...span });
      response.end(method === "HEAD" ? undefined : body);
    });
    const bodies = [];
    const note = ({ request, response }) => void (request.method === "GET" && bodies.push(response));
    subscribe("http.client.response.finish", note);
    onTestFinished(() => void unsubscribe("http.client.response.finish", note));

    const fw = await open({ concurrency: 1 });
    const file = fw.textFile("s3://bucket/lines", 1);
    for (let n = 0; n < times; n++) expect([await file.take(1), lastTasks(fw)]).toEqual([["x"], [1]]);
    expect(bodies.length).toBeGreaterThanOrEqual(times);
    // A body holds its socket until it has ended or been destroyed.
    await expect.poll(() => bodies.filter((body) => !body.readableEnded && !body.destroyed).length).toBe(0);
  });
});
