import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { S3Client } from "@aws-sdk/client-s3";
import { beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { explainSilence } from "../../core/aws-faults.ts";
import { masked } from "../../core/logs/secrets.ts";
import { RunStore } from "../../core/runs/run-store.ts";
import { openStore } from "../../core/store/open.ts";
import { listRuns } from "../../driver/index.ts";
import { failureOf } from "../api/support.ts";
import { fakeLambda } from "../aws/fake-lambda.ts";
import { fault } from "../core/support.ts";
import { fakeAws, setEnv } from "../store/loopback.ts";
import { CLI, filesIn, jobProject, node } from "../support/cli.ts";

/** Any ten characters in a row of one of these count as a leak. */
const MARKER = /(?:Zq7x){2}Zq/;
const marked = (name, times = 5) => `${name}${"Zq7x".repeat(times)}`;
const ENV = {
  AWS_ACCESS_KEY_ID: marked("AKIA"),
  AWS_SECRET_ACCESS_KEY: marked("key/+"),
  // Longer than an error quotes a record.
  AWS_SESSION_TOKEN: marked("token", 200),
  API_TOKEN: marked("api"),
};
const withPassword = (endpoint) => endpoint.replace("//", `//user:${marked("pw")}@`);

beforeEach(() => {
  setEnv(ENV);
  // The terminal is not ours to mask, so what jobs print is kept out of the test's output.
  const spies = [process.stdout, process.stderr].map((stream) =>
    vi.spyOn(stream, "write").mockReturnValue(true),
  );
  return () => spies.forEach((spy) => spy.mockRestore());
});

/** The text, and all that is packed or in base64 inside it. */
function layersOf(bytes) {
  const text = (bytes[0] === 0x1f && bytes[1] === 0x8b ? gunzipSync(bytes) : bytes).toString("latin1");
  const inner = text.match(/(?<=")[\w+/]{16,}=*(?=")/g) ?? [];
  return [text, ...inner.flatMap((each) => layersOf(Buffer.from(each, "base64")))];
}

/** `things` are pairs of a name and bytes. */
function leaksIn(things) {
  return things.flatMap(([name, bytes]) => {
    const text = layersOf(Buffer.from(bytes)).find((layer) => MARKER.test(layer));
    return text === undefined ? [] : `${name}: ${text.substr(Math.max(0, text.search(MARKER) - 80), 100)}`;
  });
}
const stored = (folder) => filesIn(folder).map((name) => [name, readFileSync(join(folder, name))]);

const IMPORTS = 'import { secret } from "fanwise"; import { inspect } from "node:util";';
/** It prints, captures and throws all that it can, and returns how each capture ended. */
const CARELESS = `
  const token = await secret("API_TOKEN");
  process.stderr.write(inspect(process.env) + JSON.stringify(process.env) + token + "\\n");
  fw.once("token", () => ({ token }));
  const [env, copy, settings] = [process.env, { ...process.env }, { region: "r", token }];
  const one = fw.range(0, 1, 1).withOptions({ attempts: 1 });
  const tries = [
    () => one.map(() => env.AWS_REGION).first(),
    () => one.map(() => settings.region).first(),
    () => one.map(() => Object.keys(copy).length).first(),
    () => one.map(() => token.length).first(),
    () => fw.broadcast({ token }),
    () => fw.parallelize([env.AWS_SECRET_ACCESS_KEY]).count(),
    () => fw.sql("SELECT md5($token || range) FROM range(9)", { token }).collect(),
    () => one.mapAsync(async () => {
      await secret("API_TOKEN");
      process.stderr.write(inspect(process.env) + "\\n");
      throw new Error("x".repeat(15_900) + process.env.AWS_SESSION_TOKEN);
    }).count(),
    () => fw.textFile("/none/" + token).count(),
  ];
  const ends = [];
  for (const attempt of tries) ends.push(await (async () => attempt())().catch((error) => error.code));
  console.log("ENDS", ends.join());
  if (args.fail) {
    const quoted = one.map(() => [process.env.AWS_ACCESS_KEY_ID, process.env.AWS_SESSION_TOKEN]);
    await quoted.map((record) => { throw new Error("no " + record[1]); }).count();
  }
  return ends;`;
const ENDS = ["us-east-1", "r", ...Array(5).fill("CANNOT_CAPTURE"), "TASK_FAILED", "INPUT_NOT_FOUND"];

test("a careless job that fails on this machine stores no credential", async () => {
  const cwd = jobProject(CARELESS, IMPORTS);
  const { endpoint } = await fakeAws((_, response) => response.writeHead(400).end());
  const flags = ["fail=1", "--keep", "--concurrency", "1", "--report", ".fanwise/page.html"];
  const { code, stdout } = await node([CLI, "run", "job.ts", ...flags], {
    cwd,
    env: { AWS_ENDPOINT_URL: withPassword(endpoint) },
  });
  expect([code, stdout]).toEqual([1, `ENDS ${ENDS}\n`]);
  const files = stored(join(cwd, ".fanwise"));
  expect(files.map(([name]) => name).join()).toMatch(/page\.html.*journal.*logs.*report\.json.*index/);
  expect(String(files.find(([name]) => name.includes("logs"))[1])).toContain("AWS_SECRET_ACCESS_KEY: '***'");
  expect(leaksIn(files)).toEqual([]);
});

test.each([{}, { fail: 1 }])("on Lambda it sends and stores none (%j)", async (args) => {
  const messages = [];
  const lambda = await fakeLambda(async ({ task, response, perform }) => {
    const reply = await perform();
    messages.push(["request", JSON.stringify(task)], ["reply", reply]);
    response.end(reply);
  });
  setEnv({ AWS_ENDPOINT_URL: withPassword(process.env.AWS_ENDPOINT_URL) });
  const log = vi.spyOn(console, "log").mockReturnValue();
  onTestFinished(() => log.mockRestore());
  // A password in an arg has to stay in the record while the run can be resumed.
  const database = args.fail ? "" : `db://me:${marked("arg")}@host`;
  const { report } = await lambda
    .run(join(jobProject(CARELESS, IMPORTS), "job.ts"), { args: { ...args, database }, keep: true })
    .catch((error) => error);
  expect([report.status, log.mock.calls]).toEqual([
    args.fail ? "failed" : "succeeded",
    [["ENDS", ENDS.join()]],
  ]);
  expect(messages.length).toBeGreaterThanOrEqual(6);
  expect(leaksIn([...messages, ...stored(lambda.storeUrl), ["report", JSON.stringify(report)]])).toEqual([]);
});

test("an AWS client that has found its credentials does not take them along", async () => {
  const lambda = await fakeLambda();
  const client = new S3Client({});
  expect((await client.config.credentials()).sessionToken).toBe(ENV.AWS_SESSION_TOKEN);
  const error = await failureOf(
    lambda.run((fw) =>
      fw
        .range(0, 1)
        .map(() => String(client))
        .first(),
    ),
  );
  expect([error, lambda.messages]).toEqual([fault("CANNOT_CAPTURE", "`client`"), []]);
  expect(leaksIn(stored(lambda.storeUrl))).toEqual([]);
});

test("an arg may not hold a credential, and a list of runs shows no password in one", async () => {
  const lambda = await fakeLambda();
  expect(await failureOf(lambda.run(() => 1, { args: { key: `a${ENV.AWS_SECRET_ACCESS_KEY}` } }))).toEqual(
    fault("BAD_OPTION", "The arg key holds the credential in AWS_SECRET_ACCESS_KEY"),
  );
  const runs = new RunStore(openStore(), lambda.storeUrl);
  await runs.create({ runId: "run", name: "job", args: { db: "pg://me:p@ss@host/db" }, options: {} });
  expect((await listRuns({ store: runs.root })).map(({ args }) => args)).toEqual([
    { db: "pg://me:***@host/db" },
  ]);
});

test("an endpoint that does not answer is named without its password", () => {
  const endpoint = "http://127.0.0.1:9";
  setEnv({ AWS_ENDPOINT_URL: withPassword(endpoint) });
  expect(explainSilence("S3", "refused")).toContain(endpoint.replace("//", "//user:***@"));
});

test.each(['{"url":"http://host:80","mail":"a@b"}', "http://host:80/a@b", "ssh://git@host:22", "so… on"])(
  "%s is not masked",
  (text) => expect(masked(text)).toBe(text),
);
