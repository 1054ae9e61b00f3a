import { randomBytes, randomUUID } from "node:crypto";
import { afterEach, beforeEach, describe, expect, test } from "vitest";
import { UPLOAD_PART_BYTES } from "../../core/limits.ts";
import { listAll, readAll, type Store } from "../../core/store/store.ts";

export const bytes = (text) => Buffer.from(text);

export async function* streamOf(...chunks) {
  yield* chunks;
}

export async function* chunked(whole, size) {
  for (let start = 0; start < whole.length; start += size) yield whole.subarray(start, start + size);
}

export function failure(code, text) {
  return { code, message: expect.stringContaining(text) };
}

const AWKWARD_NAMES = [
  "a b+c%20.csv",
  "k=a%2Fb/part",
  "?query&#hash;",
  "<tag>\"quoted\" 'too'",
  "日本語/€😀",
  "back\\slash*[glob]",
  " spaces ",
  "line\nbreak",
  ".hidden",
  "_SUCCESS",
  "n".repeat(255),
];

/** What every store promises. Each test works in a new folder under the root that `open` gives. */
export function describeStore(name: string, open: () => { store: Store; root: string }) {
  describe(`${name} as a store`, () => {
    let store: Store;
    let folder: string;
    const at = (path) => `${folder}/${path}`;
    const text = async (path, options?) => String(await readAll(store, at(path), options));
    const names = async (url = folder) =>
      (await listAll(store, url)).map((object) => object.url.slice(folder.length + 1)).sort();
    const putEach = (paths) => Promise.all(paths.map((path) => store.put(at(path), bytes(path))));
    const large = randomBytes(UPLOAD_PART_BYTES + 12_345);

    beforeEach(() => {
      const opened = open();
      store = opened.store;
      folder = `${opened.root}/${randomUUID()}`;
    });

    afterEach(async () => {
      await store.discard(folder, "");
      await store.clear(folder);
    });

    describe("put, head and read", () => {
      test("agree on an object's bytes, size and version", async () => {
        const version = await store.put(at("a/b/c"), bytes("hello"));
        const info = await store.head(at("a/b/c"));
        expect(info).toEqual({ url: at("a/b/c"), size: 5, version, modifiedMs: expect.any(Number) });
        expect(new Date(info.modifiedMs).getUTCFullYear()).toBeGreaterThan(2020);
        expect(await listAll(store, folder)).toEqual([{ ...info, modifiedMs: expect.any(Number) }]);
        expect(await text("a/b/c", { version })).toBe("hello");
      });

      test.each(["missing", "folder", "folder/file/below"])("find no object at %s", async (path) => {
        await putEach(["folder/file"]);
        expect(await store.head(at(path))).toBeUndefined();
        for (const range of [{}, { start: 1, end: 2 }, { start: 2, end: 2 }]) {
          await expect(text(path, range)).rejects.toMatchObject(failure("OBJECT_NOT_FOUND", at(path)));
        }
      });

      test.each([
        ["a buffer", () => bytes("")],
        ["a stream of nothing", () => streamOf()],
        ["a stream of empty chunks", () => streamOf(bytes(""), bytes(""))],
      ])("keep an empty object from %s", async (_, body) => {
        const version = await store.put(at("empty"), body());
        expect(await store.head(at("empty"))).toMatchObject({ size: 0, version });
        expect(await names()).toEqual(["empty"]);
        for (const options of [{}, { start: 0, end: 10 }, { start: 3 }, { end: 1, version }]) {
          expect(await text("empty", options)).toBe("");
        }
      });

      test("write only the bytes in a view", async () => {
        const view = new Uint8Array(bytes("0123456789")).subarray(2, 5);
        await store.put(at("whole"), view);
        await store.put(at("streamed"), streamOf(view, view));
        expect([await text("whole"), await text("streamed")]).toEqual(["234", "234234"]);
      });

      test.each(AWKWARD_NAMES)("take the name %j as it is", async (path) => {
        await putEach([path, "other"]);
        expect(await text(path)).toBe(path);
        expect(await names()).toEqual([path, "other"].sort());
        await store.delete([at(path), at("other")]);
        expect(await names()).toEqual([]);
      });

      test("give a new version to each quick write of the same size", async () => {
        const versions = new Set();
        for (let n = 10; n < 40; n++) versions.add(await store.put(at("counter"), bytes(String(n))));
        expect(versions.size).toBe(30);
      });

      test("carry a stream of more than one part, in chunks that the reader may keep", async () => {
        const version = await store.put(at("large"), chunked(large, 1_000_003));
        expect(await store.head(at("large"))).toMatchObject({ size: large.length, version });
        expect((await readAll(store, at("large"), { version })).equals(large)).toBe(true);
        const [start, end] = [UPLOAD_PART_BYTES - 3, UPLOAD_PART_BYTES + 3];
        expect(await readAll(store, at("large"), { start, end })).toEqual(large.subarray(start, end));
      });

      test.each([
        ["small", bytes("new")],
        ["large", large],
      ])("leave the old object when a %s stream throws, and pass on its error", async (_, chunk) => {
        await store.put(at("kept"), bytes("old"));
        const fault = Object.assign(new Error("the source broke"), { code: "ENOENT" });
        async function* breaking() {
          yield chunk;
          throw fault;
        }
        await expect(store.put(at("kept"), breaking())).rejects.toBe(fault);
        await expect(store.stage(at("kept"), breaking())).rejects.toBe(fault);
        expect(await text("kept")).toBe("old");
        expect(await names()).toEqual(["kept"]);
      });

      test("show the old object until a write ends", async () => {
        await store.put(at("kept"), bytes("old"));
        let midway;
        async function* looking() {
          yield large;
          midway = [await text("kept"), await names()];
        }
        await store.put(at("kept"), looking());
        expect(midway).toEqual(["old", ["kept"]]);
      });
    });

    describe("read", () => {
      test.each([
        [{ start: 0, end: 10 }, "0123456789"],
        [{ start: 0, end: 1 }, "0"],
        [{ start: 3, end: 7 }, "3456"],
        [{ start: 9 }, "9"],
        [{ end: 2 }, "01"],
        [{ start: 8, end: 1000 }, "89"],
        [{ start: 8, end: Infinity }, "89"],
        [{ start: -1, end: 2 }, "01"],
        [{ end: 0 }, ""],
        [{ start: 4, end: 4 }, ""],
        [{ start: 5, end: 2 }, ""],
        [{ start: 10 }, ""],
        [{ start: 11, end: 20 }, ""],
      ])("clips the range %o", async (range, expected) => {
        const version = await store.put(at("digits"), bytes("0123456789"));
        expect(await text("digits", range)).toBe(expected);
        expect(await text("digits", { ...range, version })).toBe(expected);
      });

      test("refuses another version, whatever the range", async () => {
        const version = await store.put(at("file"), bytes("0123456789"));
        await store.put(at("file"), bytes("abc"));
        for (const range of [{}, { start: 1, end: 2 }, { start: 1, end: 1 }, { start: 5, end: 8 }]) {
          await expect(text("file", { ...range, version })).rejects.toMatchObject(
            failure("OBJECT_CHANGED", at("file")),
          );
        }
      });

      test("never mixes in an object that replaces the one being read", async () => {
        await store.put(at("file"), large);
        const chunks = [];
        const outcome = await (async () => {
          for await (const chunk of store.read(at("file"))) {
            if (chunks.push(chunk) === 1) await store.put(at("file"), Buffer.alloc(large.length));
          }
          return Buffer.concat(chunks).length;
        })().catch((error) => error.code);
        const seen = Buffer.concat(chunks);
        expect([large.length, "OBJECT_CHANGED"]).toContain(outcome);
        expect(seen.equals(large.subarray(0, seen.length))).toBe(true);
      });

      test("passes on an error that is thrown into it", async () => {
        await store.put(at("file"), bytes("hello"));
        const chunks = store.read(at("file"))[Symbol.asyncIterator]();
        const fault = new Error("the consumer broke");
        await chunks.next();
        await expect(chunks.throw(fault)).rejects.toBe(fault);
      });
    });

    describe("a conditional put", () => {
      const refused = (path) => failure("PRECONDITION_FAILED", at(path));

      test("creates an object only once", async () => {
        const version = await store.put(at("new/once"), bytes("first"), { ifAbsent: true });
        await expect(store.put(at("new/once"), bytes("first"), { ifAbsent: true })).rejects.toMatchObject(
          refused("new/once"),
        );
        expect(await text("new/once", { version })).toBe("first");
        expect(await names()).toEqual(["new/once"]);
      });

      test("replaces only the version that it names", async () => {
        const ifVersion = await store.put(at("file"), bytes("one"));
        const version = await store.put(at("file"), streamOf(bytes("two")), { ifVersion });
        await expect(store.put(at("file"), bytes("six"), { ifVersion })).rejects.toMatchObject(
          refused("file"),
        );
        expect(await text("file", { version })).toBe("two");
      });

      test("does not bring back a deleted object", async () => {
        const ifVersion = await store.put(at("file"), bytes("one"));
        await store.delete([at("file")]);
        await expect(store.put(at("file"), bytes("two"), { ifVersion })).rejects.toMatchObject(
          refused("file"),
        );
        expect(await names()).toEqual([]);
      });

      test("holds for a stream of more than one part", async () => {
        await store.put(at("file"), bytes("one"));
        await expect(store.put(at("file"), streamOf(large), { ifAbsent: true })).rejects.toMatchObject(
          refused("file"),
        );
        expect(await text("file")).toBe("one");
      });

      test.each(["ifAbsent", "ifVersion"])("has one winner in a race on %s", async (kind) => {
        const condition =
          kind === "ifAbsent"
            ? { ifAbsent: true }
            : { ifVersion: await store.put(at("prize"), bytes("none")) };
        const outcomes = await Promise.all(
          Array.from({ length: 12 }, (_, n) =>
            store.put(at("prize"), bytes(`racer ${n}`), condition).then(
              () => "won",
              (error) => error.code,
            ),
          ),
        );
        expect(outcomes.toSorted()).toEqual([...Array(11).fill("PRECONDITION_FAILED"), "won"]);
        expect(await text("prize")).toBe(`racer ${outcomes.indexOf("won")}`);
      });
    });

    describe("list, delete and clear", () => {
      test("go to any depth, but not into a folder whose name only starts the same", async () => {
        await putEach(["logs/a", "logs/x/y/b", "logs-old/c", "logs.txt"]);
        expect(await names(at("logs"))).toEqual(["logs/a", "logs/x/y/b"]);
        expect(await names(at("logs/"))).toEqual(["logs/a", "logs/x/y/b"]);
        await store.clear(at("logs"));
        expect(await names()).toEqual(["logs-old/c", "logs.txt"]);
      });

      test.each(["missing", "file"])("take %s for an empty folder", async (path) => {
        await putEach(["file"]);
        expect(await names(at(path))).toEqual([]);
        await store.clear(at(path));
        expect(await names()).toEqual(["file"]);
      });

      test("count what is not an object as deleted", async () => {
        await putEach(["a", "b", "folder/c"]);
        await store.delete([]);
        await store.delete([at("missing")]);
        await store.delete([at("a"), at("a"), at("gone/too"), at("folder")]);
        expect(await names()).toEqual(["b", "folder/c"]);
      });

      test("delete by version only that version", async () => {
        const old = await store.put(at("a"), bytes("old"));
        const latest = await store.put(at("a"), bytes("latest"));
        await expect(store.delete([at("a")], old)).rejects.toMatchObject(
          failure("PRECONDITION_FAILED", at("a")),
        );
        expect(await names()).toEqual(["a"]);
        await store.delete([at("a")], latest);
        expect(await names()).toEqual([]);
      });

      test("reach all of 1,001 objects", async () => {
        const paths = Array.from({ length: 1001 }, (_, n) => `many/${n}`).sort();
        await putEach(paths);
        expect(await names()).toEqual(paths);
        await store.clear(at("many"));
        expect(await names()).toEqual([]);
      });

      test("delete more URLs than fit in one request", async () => {
        const paths = Array.from({ length: 1001 }, (_, n) => `many/${n}`);
        await putEach([paths[0], paths[999], paths[1000], "kept"]);
        await store.delete(paths.map(at));
        expect(await names()).toEqual(["kept"]);
      });
    });

    describe("a staged object", () => {
      test.each([
        ["empty", bytes("")],
        ["small", bytes("hello")],
        ["large", large],
      ])("that is %s stays unseen until another store publishes it", async (_, body) => {
        const url = at("k=a b+c/part");
        const staged = await store.stage(url, chunked(body, 3_000_000));
        expect(staged).toMatchObject({ url, size: body.length });
        expect(await store.head(url)).toBeUndefined();
        expect(await names()).toEqual([]);

        await open().store.publish(JSON.parse(JSON.stringify(staged)));
        await store.publish(staged);
        expect((await readAll(store, url)).equals(body)).toBe(true);
        expect(await names()).toEqual(["k=a b+c/part"]);
      });

      test("replaces an object only when published, and a rival attempt never shows", async () => {
        await store.put(at("part-run1"), bytes("old"));
        const winner = await store.stage(at("part-run1"), bytes("won"));
        await store.stage(at("part-run1"), bytes("lost"));
        expect(await text("part-run1")).toBe("old");
        await store.publish(winner);
        await store.discard(folder, "run1");
        expect(await text("part-run1")).toBe("won");
      });

      test("is discarded whatever its name", async () => {
        const staged = await Promise.all(
          AWKWARD_NAMES.map((path) => store.stage(at(`${path.slice(0, 100)}-run1`), bytes("new"))),
        );
        await store.discard(folder, "run1");
        for (const one of staged)
          await expect(store.publish(one)).rejects.toMatchObject(failure("OBJECT_NOT_FOUND", one.url));
      });

      test("is discarded by the tag in its own name, at any depth", async () => {
        await store.put(at("out/part-run1"), bytes("old"));
        const stage = (path) => store.stage(at(path), bytes("new"));
        const dropped = await Promise.all(["out/part-run1", "out/k=a b+c/x-run1.csv"].map(stage));
        const kept = await Promise.all(["out/part-run2", "out/run1/part", "out-2/part-run1"].map(stage));
        await store.discard(at("out"), "run1");
        await store.discard(at("missing"), "run1");

        for (const staged of dropped) {
          await expect(store.publish(staged)).rejects.toMatchObject(failure("OBJECT_NOT_FOUND", staged.url));
        }
        for (const staged of kept) await store.publish(staged);
        expect(await names()).toEqual(["out-2/part-run1", "out/part-run1", "out/part-run2", "out/run1/part"]);
        expect(await text("out/part-run1")).toBe("old");
      });
    });
  });
}
