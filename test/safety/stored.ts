/** Every format that outlives a process: a committed sample, where it lies, and the product's reader of it. */
import { readFileSync } from "node:fs";
import { gunzipSync, gzipSync } from "node:zlib";
import { digest } from "../../core/digest.ts";
import { objects } from "../../core/formats/objects.ts";
import { sequence } from "../../core/formats/sequence.ts";
import { RunStore } from "../../core/runs/run-store.ts";
import { listAll } from "../../core/store/store.ts";
import { dropFolder } from "../../driver/catalog/drop.ts";
import { readManifest } from "../../driver/catalog/manifest.ts";
import { readLedger } from "../../driver/cloud/ledger-store.ts";
import { parseTicket } from "../../driver/cloud/ticket-store.ts";
import { Log } from "../../driver/journal/log.ts";
import { driveRun, reportOf } from "../../driver/runs/drive.ts";
import { readLog } from "../../driver/runs/logs.ts";
import { MemoryStore } from "../../simulator/memory-store.ts";
import { fixtureClasses } from "../formats/every-kind.ts";
import { read } from "../formats/support.ts";

export const fixture = (path) => readFileSync(new URL(`../fixtures/${path}`, import.meta.url));

/** The objects of a store whose driver was killed, by URL. */
export const KILLED = new Map(
  Object.entries(JSON.parse(fixture("runs/version-1.json"))).map(([url, { base64 }]) => [
    url,
    Buffer.from(base64, "base64"),
  ]),
);
const killed = (part) => [...KILLED].filter(([url]) => url.includes(part)).map(([, bytes]) => bytes);
export const SEGMENTS = killed("/journal/").map((bytes) => String(gunzipSync(bytes)));

export function runsWith(files) {
  const store = new MemoryStore();
  for (const [path, bytes] of Object.entries(files)) store.set(`s3://store/${path}`, Buffer.from(bytes));
  return new RunStore(store, "s3://store");
}

const [RECORD] = killed("/index/");
const SUCCEEDED = { ...JSON.parse(RECORD), status: "succeeded" };
const manifest = async (bytes) =>
  (await readManifest("s3://store/t", runsWith({ "t/_fanwise.json": bytes }).store)).manifest;

const nextInJson = (bytes, version) => String(bytes).replace(/("version": ?)\d+/, `$1${version}`);
const nextInByte = (bytes, version) => Buffer.from(bytes).fill(version, 3, 4);

/** `open` gives `holds` for the `sample`. `withVersion` relabels it, and `names` is what a refusal calls it. */
export const STORED = [
  {
    format: "manifest of a dataset",
    sample: fixture("saved/hash/_fanwise.json"),
    open: manifest,
    holds: { version: 1, format: "objects", partitioning: { kind: "hash" } },
    newest: 2,
    names: "t/_fanwise.json",
  },
  {
    format: "manifest of a table",
    sample: fixture("saved/table/_fanwise.json"),
    open: manifest,
    holds: { version: 2, table: { partitionBy: ["k"], bucketing: { count: 2 } } },
    newest: 2,
    names: "t/_fanwise.json",
  },
  {
    format: "note of a drop",
    sample: fixture("saved/dropped-1.json"),
    async open(bytes) {
      const [dead, live] = ["90c675b49e30927e", "0".repeat(16)].map(
        (id) => `t/part-00000-fw${id}-0123abcd.csv`,
      );
      const { store } = runsWith({ "t/_dropped-1.json": bytes, [dead]: "", [live]: "" });
      await dropFolder("s3://store/t", store);
      return listAll(store, "s3://store");
    },
    holds: [{ url: "s3://store/t/part-00000-fw0000000000000000-0123abcd.csv" }],
    names: "t/_dropped-1.json",
  },
  {
    format: "object file",
    sample: fixture("objects/version-1.fwo"),
    open: async (bytes) => (await read(objects, bytes, { classes: fixtureClasses })).slice(0, 5),
    holds: [undefined, null, false, true, 0],
    withVersion: nextInByte,
    names: "data is an object file",
  },
  {
    format: "SequenceFile",
    sample: fixture("sequence/text-double-block-gzip.seq"),
    open: async (bytes) => (await read(sequence, bytes))[0].map((part) => typeof part),
    holds: ["string", "number"],
    withVersion: nextInByte,
    newest: 6,
    // The format is Hadoop's, so no upgrade of ours is promised.
    code: "BAD_INPUT",
    names: "data is a SequenceFile",
  },
  {
    format: "run record",
    sample: RECORD,
    open: (bytes) => runsWith({ "runs/index/run.json": bytes }).read("run"),
    holds: { runId: "run", status: "running", args: { input: "s3://in/words" } },
    names: "runs/index/run.json",
  },
  {
    format: "stored job",
    sample: killed("/jobs/")[0],
    open: (bytes) => runsWith({ [`runs/jobs/${digest(bytes)}.json`]: bytes }).getJob(digest(bytes)),
    holds: { source: JSON.parse(killed("/jobs/")[0]).bundle.source },
    names: "runs/jobs/",
  },
  {
    format: "journal",
    sample: SEGMENTS[0],
    open: (text) => journalOf({ "00000000.jsonl.gz": gzipSync(text) }),
    holds: [{ entries: [{ kind: "driver" }] }],
    names: "journal/00000000.jsonl.gz",
  },
  {
    format: "log",
    sample: fixture("logs/v1.json"),
    async open(bytes) {
      const runs = runsWith({ "runs/data/run/logs/00000001-00000001.json": bytes });
      const { value } = await readLog(runs, "run").next();
      if (value instanceof Error) throw value;
      return { lines: value, count: value.length };
    },
    holds: { count: 5 },
    names: "logs/00000001-00000001.json",
  },
  {
    format: "report",
    sample: fixture("reports/version-1.json"),
    open: (bytes) => reportOf(runsWith({ "runs/data/run/report.json": bytes }), SUCCEEDED),
    holds: { runId: JSON.parse(fixture("reports/version-1.json")).runId },
    names: "run/report.json",
  },
  {
    // It is the job's own JSON, so its record holds its version.
    format: "result",
    sample: JSON.stringify(SUCCEEDED),
    open: (record) => resultOf(record, fixture("runs/result-1.json")),
    holds: { drawn: 0.25, total: 3 },
    names: "runs/index/run.json",
  },
  {
    format: "queue's ledger",
    sample: fixture("runs/ledger-1.json"),
    open: (bytes) => readLedger(runsWith({ "queue/ledger.json": bytes }).store, "s3://store/queue"),
    holds: { concurrency: 1000, holders: [{ by: "first" }], served: ["Clicks"] },
    names: "queue/ledger.json",
  },
  {
    format: "queue's ticket",
    sample: fixture("runs/ticket-1.json"),
    open: async (bytes) => parseTicket(String(bytes), "tickets/first"),
    holds: { token: "a-token", progress: { events: 12 } },
    names: "tickets/first",
  },
].map((row) => ({ newest: 1, withVersion: nextInJson, code: "NEWER_FORMAT", ...row }));

export function journalOf(segments) {
  const files = Object.entries(segments).map(([name, bytes]) => [`journal/${name}`, bytes]);
  return new Log(runsWith(Object.fromEntries(files)).store, "s3://store/journal", () => ({
    atMs: 0,
  })).readAll();
}

export async function resultOf(record, result) {
  const runs = runsWith({ "runs/index/run.json": record, "runs/data/run/result.json": result });
  return (await driveRun(runs, "run", {}, {})).result;
}
