import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { text } from "../../core/formats/text.ts";
import { wholeText } from "../../core/formats/whole-text.ts";
import { fault } from "../core/support.ts";
import { everyWay, hex, read } from "./support.ts";

const utf16 = (content: string) => Buffer.from(content, "utf16le");

test.each([
  ["UTF-16LE with a mark", utf16("\ufeffa€\r\n😀\u0a0a"), undefined, ["a€", "😀\u0a0a"]],
  ["UTF-16BE with a mark", utf16("\ufeffa€\r\n😀").swap16(), undefined, ["a€", "😀"]],
  ["UTF-16LE by name", utf16("a\nb"), "utf-16le", ["a", "b"]],
  ["Windows-1252", hex("80 E9 0A 93 61 94"), "windows-1252", ["€é", "“a”"]],
  ["Windows-1252 with no name", hex("80 E9 0D 0A 93 61 94"), undefined, ["€é", "“a”"]],
  ["Windows-1252 with a line that is UTF-8 by chance", hex("61 DF 85 0A FC"), undefined, ["aß…", "ü"]],
  [
    "Windows-1252 with signs after its letters",
    hex("E9 A0 BB 0A C9 99 0A DF 93 FC"),
    undefined,
    ["é\u00a0»", "É™", "ß“ü"],
  ],
  ["Latin-1", hex("E9 0A FC"), "latin1", ["é", "ü"]],
  ["Shift JIS", hex("93 FA 96 7B 0A 61"), "shift_jis", ["日本", "a"]],
  ["UTF-8 by another name", Buffer.from("é\nb"), "UTF8", ["é", "b"]],
  ["a mark that outranks the option", Buffer.from("\ufeffé\nü"), "windows-1252", ["é", "ü"]],
  ["UTF-16 inside gzip", gzipSync(utf16("\ufeffé\nb")), undefined, ["é", "b"]],
])("%s is decoded however it is cut", async (_, content, encoding, lines) => {
  for (const way of everyWay(content)) {
    expect(await read(text, content, { ...way, options: { encoding } })).toEqual(lines);
  }
});

test("bytes that are not UTF-8 are an error that names their line in the whole file", async () => {
  const content = Buffer.from("\xc3\xa9\r\n\nb\rcaf\xe9\nd\n", "latin1");
  for (const way of everyWay(content)) {
    await expect(read(text, content, way)).rejects.toEqual(
      fault("BAD_INPUT", /^data, line 4, is not valid UTF-8.*encoding: "windows-1252"/),
    );
  }
});

test.each(["é", "5 μg", "男", "Да", "București"])(
  "UTF-8 with %s and one damaged byte is not taken for Windows-1252",
  async (word) => {
    const content = Buffer.concat([Buffer.from(`${word}\n`), hex("FF")]);
    await expect(read(text, content)).rejects.toEqual(fault("BAD_INPUT", /line 2, is not valid UTF-8/));
    await expect(read(wholeText, content)).rejects.toEqual(fault("BAD_INPUT", /is not valid UTF-8/));
  },
);

test("below a top that is all ASCII, each line is UTF-8 or Windows-1252, and other scripts are refused", async () => {
  const after = (digits) => Buffer.concat([Buffer.from(`${"a".repeat(70_000)}\n`), hex(digits)]);
  for (const splitBytes of [30_000, 70_003, 80_000]) {
    expect((await read(text, after("80 0A C3 A9"), { splitBytes })).slice(1)).toEqual(["€", "é"]);
    await expect(read(text, after("61 0A CF F0 E8 E2 E5 F2"), { splitBytes })).rejects.toEqual(
      fault("BAD_INPUT", /line 3, is not valid UTF-8/),
    );
  }
  expect(await read(wholeText, hex("80 0D 0A E9"))).toEqual([["data", "€\r\né"]]);
});

test("a workbook is refused as what it is", () =>
  expect(read(text, hex("50 4B 03 04 14 00"))).rejects.toEqual(fault("BAD_INPUT", /Excel workbook.*CSV/)));

test.each([
  ["UTF-8", hex("61 E2 82")],
  ["UTF-16LE", utf16("\ufeffa😀").subarray(0, -2)],
  ["UTF-16LE", utf16("\ufeffab").subarray(0, -1)],
])("%s that ends inside a character is an error", async (encoding, content) => {
  for (const format of [text, wholeText]) {
    await expect(read(format, content)).rejects.toEqual(fault("BAD_INPUT", `is not valid ${encoding}`));
  }
});

test.each([
  ["UTF-32LE", hex("FFFE0000 61000000"), /UTF-32.*UTF-8/],
  ["UTF-32BE", hex("0000FEFF 00000061"), /UTF-32.*UTF-8/],
  ["UTF-16LE with no mark", utf16("ab\ncd"), /encoding: "utf-16le"/],
  ["UTF-16BE with no mark", utf16("ab\ncd").swap16(), /encoding: "utf-16be"/],
])("%s is refused, and not read as text full of NULs", async (_, content, remedy) => {
  for (const way of everyWay(content)) {
    await expect(read(text, content, way)).rejects.toEqual(fault("BAD_INPUT", remedy));
  }
});

test("naming UTF-8 admits a file that only looks like UTF-16", async () => {
  expect(await read(text, "a\0b\0", { options: { encoding: "utf-8" } })).toEqual(["a\0b\0"]);
});

test("an unknown encoding is the caller's fault", async () => {
  await expect(read(text, "a", { options: { encoding: "klingon" } })).rejects.toEqual(
    fault("BAD_ARGUMENT", "klingon"),
  );
});
