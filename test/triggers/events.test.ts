/** From an event to a started run, against a store in memory and a mock of Step Functions. */
import { SFNClient, StartExecutionCommand } from "@aws-sdk/client-sfn";
import { mockClient } from "aws-sdk-client-mock";
import fc from "fast-check";
import { beforeEach, describe, expect, test } from "vitest";
import { PROTOCOL_VERSION } from "../../core/deployment.ts";
import { FanwiseError } from "../../core/errors.ts";
import { RunStore } from "../../core/runs/run-store.ts";
import { FileStore } from "../../core/store/file-store.ts";
import { spellingsOf } from "../../core/triggers/events.ts";
import { readSettings, writeSettings } from "../../core/triggers/settings.ts";
import { checkSaveStartsNothing } from "../../core/triggers/watch.ts";
import { runsOf } from "../../functions/trigger/runs-of.ts";
import { startRuns } from "../../functions/trigger/start.ts";
import { project } from "../support/cli.ts";
import { createdEvent, notification, scheduledEvent, settingsFor } from "./support.ts";

/** Holds only ETags, by key. */
const bucketOf = (etags = {}) => ({
  // eslint-disable-next-line require-yield
  async *read(url, { version }) {
    const etag = new Map(Object.entries(etags)).get(url.replace("s3://data/", ""));
    if (etag === undefined) throw new FanwiseError("OBJECT_NOT_FOUND", url);
    if (`"${etag}"` !== version) throw new FanwiseError("OBJECT_CHANGED", url);
  },
});
const IN = { bucket: "data", prefix: "in/" };
const keysOf = async (event, etags, watch = IN, store) =>
  (await runsOf(event, settingsFor(watch, store), bucketOf(etags))).map(({ args }) => args.key);

/** Byte by byte, as Python's `quote` and `quote_plus` do. */
const quoted = (key, space) =>
  [...Buffer.from(key)]
    .map((byte) => [String.fromCharCode(byte), byte.toString(16).toUpperCase().padStart(2, "0")])
    .map(([character, hex]) => (/[\w.~/-]/.test(character) ? character : hex === "20" ? space : `%${hex}`))
    .join("");

describe("keys", () => {
  test("any key is found in any spelling, among objects named as its other spellings (seed 6)", async () => {
    const unit = fc.oneof(
      fc.constantFrom(
        " ",
        "+",
        "%",
        "%20",
        "%2B",
        "%25",
        "%C3",
        "é",
        "e\u0301",
        ",",
        "*",
        "/",
        "'",
        "\n",
        "a",
      ),
      fc.string({ unit: "binary", minLength: 1, maxLength: 1 }),
    );
    const text = fc.string({ unit, maxLength: 6 });
    const property = fc.asyncProperty(text, text, async (prefix, rest) => {
      const key = `${prefix}${rest}.x`;
      const [percent, form] = [quoted(key, "%20"), quoted(key, "+")];
      const decoys = [percent, form, key.replaceAll("+", " "), key.replaceAll("%20", " ")];
      const etags = { ...Object.fromEntries(decoys.map((decoy) => [decoy, "other"])), [key]: "e1" };
      const watch = { bucket: "data", prefix, suffix: ".x" };
      for (const spelt of [key, percent, form]) {
        expect(await keysOf(createdEvent({ key: spelt }), etags, watch)).toEqual([key]);
        expect(spellingsOf(prefix).some((each) => spelt.startsWith(each))).toBe(true);
      }
      expect(await keysOf(notification({ key: form }), etags, watch)).toEqual([key]);
    });
    await fc.assert(property, { seed: 6, numRuns: 1000 });
  });

  test("the key as it stands wins a tie, and is not taken for a watched one", async () => {
    const both = { "a+b/x": "e1", "a b/x": "e1" };
    const event = createdEvent({ key: "a+b/x" });
    expect(await keysOf(event, both, { bucket: "data" })).toEqual(["a+b/x"]);
    expect(await keysOf(event, both, { bucket: "data", prefix: "a b/" })).toEqual([]);
  });

  test("an object that is gone still gets its run, under the same id", async () => {
    const event = createdEvent({ key: "in/a%20b" });
    const [[first], [later]] = await Promise.all(
      [{ "in/a b": "e1" }, {}].map((etags) => runsOf(event, settingsFor(IN), bucketOf(etags))),
    );
    expect([first.args.key, later.runId]).toEqual(["in/a b", first.runId]);
  });
});

test.each([
  ["a folder marker", createdEvent({ key: "in/day/", size: 0 })],
  ["Hadoop's folder marker", notification({ key: "in/day_%24folder%24", size: 0 })],
  ["a manifest", createdEvent({ key: "in/t/_fanwise.json" })],
  ["_SUCCESS", createdEvent({ key: "in/t/_SUCCESS", size: 0 })],
  ["another prefix", createdEvent({ key: "inn/a" })],
  ["another bucket", createdEvent({ bucket: "data2", key: "in/a" })],
  ["a test event", { Service: "Amazon S3", Event: "s3:TestEvent", Bucket: "data" }],
  ["a deletion", { ...createdEvent({ key: "in/a" }), "detail-type": "Object Deleted" }],
  ["a removal", { Records: [{ eventName: "ObjectRemoved:Delete" }] }],
])("%s starts nothing", async (_, event) => expect(await keysOf(event)).toEqual([]));

test("the store's own folders start nothing, and their namesakes elsewhere do", async () => {
  for (const key of ["code/a", "shuffle/0/a", "replies/a", "uploads/a", "runs/index/a.json"]) {
    expect(await keysOf(createdEvent({ key }), {}, { bucket: "data" }, "s3://data")).toEqual([]);
    expect(await keysOf(createdEvent({ key }), {}, { bucket: "data" }, "s3://engine")).toEqual([key]);
  }
});

test("a damaged event is refused by name, or read rightly (seed 6)", async () => {
  const pathsIn = (value, path = []) =>
    Object.entries(typeof value === "object" ? value : {}).flatMap(([name, inner]) => [
      [...path, name],
      ...pathsIn(inner, [...path, name]),
    ]);
  const damaged = fc
    .constantFrom(
      createdEvent({ key: "in/a", versionId: "v" }),
      notification({ key: "in/a" }),
      scheduledEvent(),
    )
    .chain((event) =>
      fc.tuple(fc.constant(event), fc.constantFrom(...pathsIn(event)), fc.option(fc.jsonValue())),
    )
    .map(([event, path, value]) => {
      const copy = structuredClone(event);
      path.slice(0, -1).reduce((inner, name) => inner[name], copy)[path.at(-1)] = value ?? undefined;
      return copy;
    });
  const seen = { runs: 0, refusals: 0 };
  const property = fc.asyncProperty(fc.oneof(fc.jsonValue(), damaged, damaged), async (event) => {
    for (const watch of [IN, undefined]) {
      const runs = await runsOf(event, settingsFor(watch), bucketOf()).catch((error) => {
        expect(error).toMatchObject({
          code: "BAD_INPUT",
          message: expect.stringContaining("The event cannot"),
        });
        seen.refusals++;
        return [];
      });
      for (const { runId, args, trigger } of runs) {
        seen.runs++;
        expect(runId).toMatch(/^[0-9a-f]{32}$/);
        if (!watch) expect(args.time).toMatch(/\d-\d\d-\d\dT[\d:.]+Z$/);
        else
          expect([args.key, trigger.upload.size >= 0, trigger.upload.version]).toEqual([
            "in/a",
            true,
            expect.stringMatching(/^"[^"]*"$/),
          ]);
      }
    }
  });
  await fc.assert(property, { seed: 6, numRuns: 3000 });
  expect(Math.min(seen.runs, seen.refusals)).toBeGreaterThan(500);
  await expect(keysOf(createdEvent({ key: "in/a", size: "1" }))).rejects.toThrow("at detail.object.size");
  await expect(keysOf(createdEvent({ key: "in/a/" }))).rejects.toThrow("s3://data/in/a/ holds data");
});

test("each version has one id, in either form of event, and each trigger its own", async () => {
  const idOf = async (event, settings = settingsFor({ bucket: "data" })) =>
    (await runsOf(event, settings, bucketOf()))[0].runId;
  const id = await idOf(createdEvent({ key: "a b" }));
  expect(await idOf({ ...createdEvent({ key: "a b" }), time: "2026-01-01T00:00:00Z" })).toBe(id);
  expect(await idOf(notification({ key: "a+b", versionId: "null" }))).toBe(id);
  const others = await Promise.all([
    ...[{ key: "a" }, { etag: "e2" }, { versionId: "v" }, { sequencer: "0B" }].map((change) =>
      idOf(createdEvent({ key: "a b", ...change })),
    ),
    idOf(createdEvent({ key: "a b" }), {
      ...settingsFor(),
      trigger: { name: "B", watches: { ...IN, prefix: "", suffix: "" } },
    }),
    idOf(scheduledEvent(), settingsFor()),
    idOf(scheduledEvent("2025-03-02T03:00:00Z"), settingsFor()),
  ]);
  expect(new Set([id, ...others]).size).toBe(8);
});

describe("starting", () => {
  const sfn = mockClient(SFNClient);
  const fault = (name) => Object.assign(new Error("No."), { name, $metadata: { httpStatusCode: 400 } });
  const executions = () => sfn.commandCalls(StartExecutionCommand).map(({ args }) => args[0].input);
  let runs, deliver, settings;
  beforeEach(() => {
    sfn.reset().resolves({});
    runs = new RunStore(new FileStore(), project());
    settings = settingsFor(IN, runs.root);
    deliver = async (bundle = { source: "1" }) =>
      (await startRuns(createdEvent({ key: "in/a" }), { settings, bundle, store: runs.store }))[0];
  });

  test("the next delivery starts a run whose first start failed, with the same input and the first job", async () => {
    sfn.rejectsOnce(fault("AccessDeniedException")).resolves({});
    await expect(deliver()).rejects.toThrow("AccessDeniedException");
    const { runId, isDuplicate } = await deliver({ source: "deployed since" });
    const [first, second] = executions();
    expect([isDuplicate, second]).toEqual([false, first]);
    expect({ ...first, input: JSON.parse(first.input) }).toEqual({
      stateMachineArn: settings.stateMachine,
      name: runId,
      input: { protocol: PROTOCOL_VERSION, runId, store: runs.root, trigger: "Stack/Engine/Trigger" },
    });
    expect(await runs.getJob((await runs.read(runId)).job)).toEqual({ source: "1" });
  });

  test("a name that is taken is a duplicate", async () => {
    sfn.rejects(fault("ExecutionAlreadyExists"));
    expect((await deliver()).isDuplicate).toBe(true);
  });

  test.each([
    { status: "succeeded" },
    { status: "failed" },
    { status: "cancelled" },
    { driver: { number: 2 } },
  ])("a run with %j is not started again, though Step Functions has forgotten it", async (change) => {
    const { runId } = await deliver();
    const record = await runs.update(runId, (old) => ({ ...old, ...change }));
    expect([(await deliver()).isDuplicate, executions().length]).toEqual([true, 1]);
    expect(await runs.read(runId)).toEqual(record);
  });
});

test("settings travel in a file, and only late values in the environment", () => {
  const settings = { ...settingsFor(IN), args: { $late: "0", quoted: 'late "\\', empty: "" } };
  const { json, environment } = writeSettings(settings, (text) => text.startsWith("late"));
  expect([json.includes("late \\"), Object.values(environment)]).toEqual([false, ['late "\\']]);
  expect(readSettings(json, environment)).toEqual(settings);
});

test.each([
  ["in/", "", "s3://data/in", ".txt", true],
  ["in", "", "s3://data/inner", ".txt", true],
  ["in/", "", "s3://data/inner", ".txt", false],
  ["in/", "", "s3://data2/in", ".txt", false],
  ["", ".gz", "s3://data/out", ".csv.gz", true],
  ["", ".csv", "s3://data/out", ".csv.gz", false],
  ["", "0.csv", "s3://data/out", ".csv", true],
  ["t/day=1/", "", "s3://data/t", ".parquet", true],
  ["t/part", "", "s3://data/t", ".parquet", true],
  ["t/raw/", "", "s3://data/t", ".parquet", false],
])("watching %s*%s, a save to %s of %s is refused: %s", (prefix, suffix, folder, extension, isRefused) => {
  const { trigger } = settingsFor({ bucket: "data", prefix, suffix });
  const save = expect(() => checkSaveStartsNothing(trigger, folder, extension));
  (isRefused ? save : save.not).toThrow("would start this job again");
});
