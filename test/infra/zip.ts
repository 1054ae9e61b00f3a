import { crc32 } from "node:zlib";

const u16 = (...values: number[]) => Buffer.from(Uint16Array.from(values).buffer);
const u32 = (...values: number[]) => Buffer.from(Uint32Array.from(values).buffer);

/** A zip archive of one uncompressed file, which is the only form of code that Lambda's API takes. */
export function zipOfOne(path: string, text: string): Buffer {
  const [name, data] = [Buffer.from(path), Buffer.from(text)];
  const [version, madeOnUnix, firstDayOf1980, readableFile] = [20, 0x0300, 0x21, 0o100644 << 16];
  const header = [
    u16(version, 0, 0, 0, firstDayOf1980),
    u32(crc32(data), data.length, data.length),
    u16(name.length, 0),
  ];
  const entry = Buffer.concat([u32(0x04034b50), ...header, name, data]);
  const index = Buffer.concat([
    u32(0x02014b50),
    u16(madeOnUnix | version),
    ...header,
    u16(0, 0, 0),
    u32(readableFile, 0),
    name,
  ]);
  const end = [u32(0x06054b50), u16(0, 0, 1, 1), u32(index.length, entry.length), u16(0)];
  return Buffer.concat([entry, index, ...end]);
}
