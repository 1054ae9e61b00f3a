import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { objects } from "../../core/formats/objects.ts";
import { isKeyMap } from "../../core/keys/key-map.ts";
import { anyBatch, classesOf, expectSame, fault, flipped, Point, range, seeded } from "../core/support.ts";
import { everyKind, fixtureClasses } from "./every-kind.ts";
import { read, write } from "./support.ts";

test.each([1, 4096])("a file of version 1 still reads whole, in chunks of %i bytes", async (chunkBytes) => {
  const content = readFileSync(join(import.meta.dirname, "../fixtures/objects/version-1.fwo"));
  const records = await read(objects, content, { classes: fixtureClasses, chunkBytes });
  expectSame(records, everyKind().flat(1));
  const maps = records.filter((record) => record instanceof Map);
  expect(maps.map(isKeyMap)).toEqual([false, true]);
  expect(records.filter((record) => record instanceof Error).map(({ stack }) => stack)).toEqual(
    Array(7).fill("a stack"),
  );
});

test("any records come back, plain or under gzip", async () => {
  const compression = fc.constantFrom(undefined, "gzip");
  await fc.assert(
    fc.asyncProperty(anyBatch, compression, async (records, compression) => {
      expectSame(
        await read(objects, await write(objects, records, { compression }), { chunkBytes: 50 }),
        records,
      );
    }),
    seeded(),
  );
});

test("a class is found under the id that the reading run gives it", async () => {
  class Place {}
  const content = await write(objects, [new Point(1, 2)]);
  const reading = { options: { classIds: [["Point", "Place"]] }, classes: classesOf(Place) };
  expectSame(await read(objects, content, reading), [Object.assign(new Place(), { x: 1, y: 2 })]);
});

const content = await write(objects, range(6));

test("a file cut anywhere, even between frames, is an error", async () => {
  for (const length of range(content.length)) {
    await expect(read(objects, content.subarray(0, length))).rejects.toEqual(fault("BAD_INPUT", "data"));
  }
});

test("any changed byte is an error", async () => {
  for (const at of range(content.length)) {
    await expect(read(objects, flipped(content, at, 1)), `byte ${at}`).rejects.toEqual(
      fault("BAD_INPUT", "data"),
    );
  }
});

test("frames after the last are an error", async () => {
  await expect(read(objects, Buffer.concat([content, content.subarray(4)]))).rejects.toEqual(
    fault("BAD_INPUT", "goes on after its end"),
  );
});

test("another kind of file, and a later version, each name the remedy", async () => {
  await expect(read(objects, "a,b\n")).rejects.toEqual(fault("BAD_INPUT", "what saveAsObjectFile wrote"));
  await expect(read(objects, "FWO\x02")).rejects.toEqual(fault("NEWER_FORMAT", /version 2.*Upgrade/));
});
