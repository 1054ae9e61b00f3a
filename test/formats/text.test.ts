import { gunzipSync, gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { wholeLines } from "../../core/formats/lines.ts";
import { chunked } from "../store/conformance.ts";
import { text } from "../../core/formats/text.ts";
import { KIB, LINE_BYTES_MAX, MIB } from "../../core/limits.ts";
import { classes, collect, fault, range, seeded } from "../core/support.ts";
import { everyWay, fileOf, hex, read, readSplits, write } from "./support.ts";

const context = { options: {}, classes };

describe("reading", () => {
  test.each([
    ["CRLF", "aa\r\nbbbb\r\n\r\nc", ["aa", "bbbb", "", "c"]],
    ["CR", "aa\rbbbb\r\rc\r", ["aa", "bbbb", "", "c"]],
    ["mixed endings", "\n\r\r\na\n\rb\r\n", ["", "", "", "a", "", "b"]],
    ["a byte order mark", "\ufeffa\n\ufeffb\n", ["a", "\ufeffb"]],
    ["only a byte order mark", "\ufeff", []],
    ["Unicode's other line breaks", "a\u2028b\u0085c\fd\n", ["a\u2028b\u0085c\fd"]],
  ])("%s: each line is read once, at every split size", async (_, content, lines) => {
    for (const way of everyWay(content))
      expect(await read(text, content, way), JSON.stringify(way)).toEqual(lines);
  });

  test("a zero-byte file has no lines", async () => {
    expect(await read(text, "")).toEqual([]);
  });

  test("any text, cut anyhow, gives the lines of the whole", async () => {
    const content = fc.string({ unit: fc.constantFrom("a", "b", "é", "😀", "\n", "\r"), size: "medium" });
    const size = fc.integer({ min: 1, max: 30 });
    await fc.assert(
      fc.asyncProperty(content, size, size, async (content, splitBytes, chunkBytes) => {
        const lines = content.split(/\r\n|\r|\n/);
        if (lines.at(-1) === "") lines.pop();
        expect(await read(text, content, { splitBytes, chunkBytes })).toEqual(lines);
      }),
      seeded(300),
    );
  });

  test.each(["\n", "\r\n", "\r"])("%j is one ending at the edge of a decoded piece", async (ending) => {
    for (const length of [32 * KIB - 2, 32 * KIB - 1, 32 * KIB, 100 * KIB]) {
      const lines = ["x".repeat(length), "", "€".repeat(length), "z"];
      expect(await read(text, lines.join(ending))).toEqual(lines);
      expect(await read(text, lines.join(ending), { splitBytes: 16 * KIB, chunkBytes: 8 * KIB })).toEqual(
        lines,
      );
    }
  });

  test("splits share the lines", async () => {
    expect(await readSplits(text, "a\nb\nc\nd\ne\n", { splitBytes: 4 })).toEqual([
      ["a", "b", "c"],
      ["d", "e"],
      [],
    ]);
  });

  test("a split inside one long line does not read to its end", async () => {
    const file = fileOf(Buffer.alloc(10_000, "x"), 100, 200, 50);
    expect(await collect(text.read(file, context))).toEqual([]);
    expect(file.use).toEqual({ bytes: 150, open: 0 });
  });

  test("a line with no end is refused at the limit", async () => {
    const chunk = Buffer.alloc(MIB, "x");
    const file = {
      ...fileOf(chunk),
      async *bytes() {
        for (let bytes = 0; bytes <= LINE_BYTES_MAX; bytes += MIB) yield chunk;
      },
    };
    await expect(collect(text.read(file, context))).rejects.toEqual(
      fault("BAD_INPUT", "data has a line longer than 256 MiB"),
    );
  });
});

describe("writing", () => {
  test("a string is written as it is, and an object as JSON", async () => {
    const records = [
      "é",
      "",
      1.5,
      2n ** 64n,
      true,
      null,
      undefined,
      new Date(0),
      ["a", 1],
      { a: new Set([1]) },
    ];
    expect(String(await write(text, records))).toBe(
      'é\n\n1.5\n18446744073709551616\ntrue\nnull\nundefined\n1970-01-01T00:00:00.000Z\n["a",1]\n{"a":[1]}\n',
    );
  });

  test("an empty batch adds no line", async () => {
    async function* input() {
      yield* [["a"], [], ["b"]];
    }
    let written = "";
    for await (const chunk of text.writer!.write(input(), context)) written += chunk;
    expect(written).toBe("a\nb\n");
  });

  test.each([
    ["half a surrogate pair", "a\ud83d", "toWellFormed()"],
    ["a function", () => 1, "a function"],
    ["an invalid date", new Date(NaN), "an invalid Date"],
  ])("%s is refused, also under gzip", async (_, record, words) => {
    for (const options of [{}, { compression: "gzip" }]) {
      await expect(write(text, ["ok", record], options)).rejects.toEqual(fault("BAD_RECORD", words));
    }
  });

  test("gzip changes the name, and is read by other tools", async () => {
    const options = { compression: "gzip" };
    expect([text.writer!.extension({}), text.writer!.extension(options)]).toEqual([".txt", ".txt.gz"]);
    expect(String(gunzipSync(await write(text, range(3), options)))).toBe("0\n1\n2\n");
  });
});

describe("gzip", () => {
  const member = gzipSync("1\n2\n3\n");

  test("is known by its content, and goes whole to one task", async () => {
    for (const way of everyWay(member))
      expect(await readSplits(text, member, way)).toEqual([["1", "2", "3"]]);
  });

  test("every member is read, even where a line spans two", async () => {
    const content = Buffer.concat([gzipSync("1\n2"), gzipSync(""), gzipSync("2\n3\n")]);
    for (const chunkBytes of [1, 5, 23, content.length]) {
      expect(await read(text, content, { chunkBytes })).toEqual(["1", "22", "3"]);
    }
  });

  test("a file cut inside any member is an error that names it", async () => {
    const content = Buffer.concat([member, member]);
    for (const length of range(content.length).filter((n) => n >= 2 && n !== member.length)) {
      for (const chunkBytes of [1, length]) {
        await expect(
          read(text, content.subarray(0, length), { chunkBytes }),
          `${length} bytes`,
        ).rejects.toEqual(fault("BAD_INPUT", "data is not a whole gzip file"));
      }
    }
  });

  test.each([
    ["a wrong checksum", Buffer.concat([member.subarray(0, -8), hex("00000000 06000000")])],
    ["text after the last member", Buffer.concat([member, Buffer.from("4\n5\n")])],
    ["a member after a run of zeros", Buffer.concat([member, Buffer.alloc(9), member])],
  ])("%s is an error", async (_, content) => {
    for (const chunkBytes of [1, content.length]) {
      await expect(read(text, content, { chunkBytes })).rejects.toEqual(fault("BAD_INPUT", "gzip"));
    }
  });

  test("zeros that only pad the file are passed over", async () => {
    const content = Buffer.concat([member, Buffer.alloc(512)]);
    for (const chunkBytes of [1, 100, content.length]) {
      expect(await read(text, content, { chunkBytes })).toEqual(["1", "2", "3"]);
    }
  });

  test("a fault of the store is not blamed on the file", async () => {
    const failure = new Error("connection reset");
    const file = {
      ...fileOf(member),
      async *bytes() {
        yield member.subarray(0, 12);
        throw failure;
      },
    };
    await expect(collect(text.read(file, context))).rejects.toBe(failure);
  });
});

test("lines come in the same pieces, however the network cuts their bytes", async () => {
  const ends = ["\n", "\r\n", "\r"];
  const lines = Array.from(
    { length: 9000 },
    (_, at) => "x".repeat(at === 4000 ? 70_000 : 1 + (at % 41)) + ends[at % 3],
  );
  const bytes = Buffer.from(lines.join(""));
  const piecesOf = async (size) => {
    const pieces = [];
    for await (const piece of wholeLines(chunked(bytes, size), "file")) pieces.push(String(piece));
    return pieces;
  };
  const whole = await piecesOf(bytes.length);
  expect(whole.length).toBeGreaterThan(4);
  expect(whole.flatMap((piece) => piece.match(/[^\r\n]*(\r\n|\r|\n)|[^\r\n]+/g))).toEqual(lines);
  for (const size of [97, 1460, 32_767, 32_768, 65_537])
    expect(await piecesOf(size), String(size)).toEqual(whole);
});
