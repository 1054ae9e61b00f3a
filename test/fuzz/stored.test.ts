import { cpSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { arrivalsIn, scheduledTimeOf } from "../../core/triggers/events.ts";
import { admit } from "../../driver/cloud/ledger.ts";
import { Past } from "../../driver/journal/past.ts";
import { summaryLine } from "../../driver/report/progress.ts";
import { summaryOf } from "../../driver/runs/list.ts";
import { open } from "../api/support.ts";
import { fixture, journalOf, SEGMENTS, STORED } from "../safety/stored.ts";
import { project, ROOT } from "../support/cli.ts";
import { createdEvent, notification, scheduledEvent } from "../triggers/support.ts";
import { damaged, fuzz, misshapen, pick } from "./fuzz.ts";

const CODES = ["CORRUPT_DATA", "NEWER_FORMAT"];

/** What the product does next with each, which must be safe for whatever its reader lets through. */
const USES = {
  "manifest of a table": ({ files }) => files.forEach(({ name }) => expect(name).not.toMatch(/(^|\/)\.\.\//)),
  "run record": (record) => [summaryOf(record), new Date(record.createdAt).toISOString(), { ...record.args }],
  log: ({ lines }) => lines.map(({ atMs, from, text }) => new Date(atMs).toISOString() + from + text.trim()),
  report: summaryLine,
  "queue's ledger": (ledger) => admit(ledger, new Set(["1.Clicks.2.next"]), 2, { by: "next", seenMs: 0 }),
  "queue's ticket": ({ token, progress }) => token.trim() + progress.again,
};

test.each(STORED.filter(({ format }) => format in USES))(
  "a $format is usable or refused",
  ({ format, sample, open, names }) =>
    fuzz({
      cases: 200,
      draw: (random) => misshapen(JSON.parse(sample), random),
      read: async (bytes) => USES[format](await open(bytes)),
      codes: CODES,
      names,
    }),
);

test("a journal's segment is read whole or refused", async () => {
  const packed = gzipSync(SEGMENTS[3]);
  const whole = await journalOf({ "00000000.jsonl.gz": packed });
  await fuzz({
    cases: 150,
    draw: (random) => damaged(packed, random),
    read: async (bytes) => expect(await journalOf({ "00000000.jsonl.gz": bytes })).toEqual(whole),
    codes: CODES,
    names: "00000000.jsonl.gz",
    mustAccept: false,
  });
});

test("behind a valid checksum, a journal can be gone through or is refused", () => {
  const lines = [SEGMENTS[0].split("\n")[0], ...SEGMENTS.flatMap((text) => text.split("\n").slice(1))];
  lines.push('{"kind":"paused"}', '{"kind":"end","clears":true}');
  return fuzz({
    cases: 200,
    draw: (random, at = random.below(lines.length)) => [at, String(misshapen(JSON.parse(lines[at]), random))],
    async read([at, line]) {
      const packed = gzipSync(lines.with(at, line).join("\n"), { level: 0 });
      const segments = await journalOf({ "00000000.jsonl.gz": packed });
      void new Past(segments, 0);
      for (const { folder, written } of segments[0].entries.filter(({ kind }) => kind === "write"))
        for (const { url } of written?.staged.flat() ?? []) expect(url.startsWith(folder)).toBe(true);
    },
    codes: CODES,
    names: "00000000.jsonl.gz",
  });
});

class Account {}

// A manifest has no checksum, so one that is edited into another valid one is believed. It may then hide a file.
test.each([
  [
    "range",
    50,
    (fw, folder) =>
      fw
        .objectFile(folder, { classes: [Account] })
        .groupByKey()
        .keys()
        .collect(),
  ],
  ["table", 30, (fw, folder) => fw.read.parquet(folder).groupBy("id").count().collect()],
])("a saved %s with a misshapen manifest is read or refused", async (name, cases, read) => {
  const [fw, root] = [await open(), project()];
  const manifest = JSON.parse(fixture(`saved/${name}/_fanwise.json`));
  const whole = await read(fw, join(ROOT, "test/fixtures/saved", name));
  let count = 0;
  await fuzz({
    cases,
    draw: (random) => String(misshapen(manifest, random)),
    async read(json) {
      const folder = join(root, String(count++));
      cpSync(join(ROOT, "test/fixtures/saved", name), folder, { recursive: true });
      writeFileSync(join(folder, "_fanwise.json"), json);
      const rows = await read(fw, folder).finally(() => rmSync(folder, { recursive: true }));
      expect(whole).toEqual(expect.arrayContaining(rows));
    },
    codes: [
      ...CODES,
      "BAD_INPUT",
      "INPUT_CHANGED",
      "INPUT_NOT_FOUND",
      "BAD_ARGUMENT",
      "BAD_RECORD",
      "SQL_ERROR",
    ],
  });
});

test("an event gives sound arrivals or is refused", () => {
  const upload = { key: "in/a+b%2Bc.csv", versionId: "v1" };
  const events = [createdEvent(upload), notification(upload), scheduledEvent()].map((each) => ({
    ...each,
    id: "1",
  }));
  return fuzz({
    cases: 750,
    draw: (random) => String(misshapen(pick(random, events), random)),
    read(json) {
      let event;
      try {
        event = JSON.parse(json);
      } catch {
        // Lambda hands over only JSON.
        event = json;
      }
      if (json.includes("aws.events")) return expect(Date.parse(scheduledTimeOf(event))).not.toBeNaN();
      for (const { bucket, keys, size, etag, timeMs } of arrivalsIn(event)) {
        expect([bucket, etag, ...keys].every((text) => typeof text === "string")).toBe(true);
        expect([keys.length > 0, size >= 0, Number.isFinite(timeMs)]).toEqual([true, true, true]);
      }
    },
    codes: ["BAD_INPUT"],
    names: "The event",
  });
});
