import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { parseTicket, printTicket } from "../../driver/cloud/ticket-store.ts";
import { ownerOf } from "../../driver/runs/owner.ts";
import { fault } from "../core/support.ts";
import { fixture, journalOf, resultOf, runsWith, SEGMENTS, STORED } from "./stored.ts";

describe.each(STORED)("the $format", ({ sample, open, holds, withVersion, newest, code, names }) => {
  test("the fixture opens", async () => {
    expect(await open(sample)).toMatchObject(holds);
  });

  test("the next version is refused, with the file and both versions named", async () => {
    const error = await open(withVersion(sample, newest + 1)).catch((thrown) => thrown);
    expect(error).toEqual(fault(code, names));
    expect(error.message).toMatch(new RegExp(`version ${newest + 1}, and .* ${newest}\\.`));
  });
});

test("the mark of a run's owner opens, and one of the next version leaves the scratch alone", async () => {
  const owner = (mark) => ownerOf(runsWith({ "replies/run/owner.json": mark }), "run");
  const mark = String(fixture("runs/owner-1.json"));
  expect(await owner(mark)).toEqual({ host: "laptop", pid: 4242 });
  expect(await owner(mark.replace('"version":1', '"version":2'))).toBeUndefined();
});

test("a ticket is written as its fixture, and one from before tickets had a version opens", () => {
  const { version, ...call } = JSON.parse(fixture("runs/ticket-1.json"));
  expect(JSON.parse(printTicket(call))).toEqual({ version, ...call });
  expect(parseTicket(JSON.stringify(call), "ticket")).toMatchObject(call);
});

test("a result that was cut is named", async () => {
  const { sample } = STORED.find(({ format }) => format === "result");
  await expect(resultOf(sample, '{"total":')).rejects.toEqual(fault("CORRUPT_DATA", "result.json"));
});

test("a journal ignores other files, and a far segment is a gap", async () => {
  const first = { "00000000.jsonl.gz": gzipSync(SEGMENTS[0]) };
  expect(await journalOf({ ...first, "20260101120000.bak": "", "00000001 copy.jsonl.gz": "" })).toHaveLength(
    1,
  );
  await expect(journalOf({ ...first, "99999999.jsonl.gz": "" })).rejects.toEqual(
    fault("CORRUPT_DATA", "00000001.jsonl.gz"),
  );
});
