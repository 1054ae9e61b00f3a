import { expect, test } from "vitest";
import { FileList, FileSorter } from "../../driver/catalog/file-list.ts";
import { Cloud } from "../../simulator/index.ts";
import { Random } from "../../simulator/random.ts";

const fileOf = (n) => ({
  url: `/in/é\ud800"${n}`,
  size: n * 2 ** 20,
  version: `"${n}"`,
  modifiedMs: n + 0.125,
});

test.each([0, 1, 1023, 1024, 1025, 70_000])("%i files in any order come out whole and sorted", (length) => {
  const random = new Random(length);
  const files = Array.from({ length }, (_, n) => fileOf(random.below(1000) * 100_000 + n));
  const expected = files.toSorted((a, b) => (a.url < b.url ? -1 : 1));
  for (const given of [files, expected]) {
    const sorter = new FileSorter();
    for (const file of given) sorter.add(file);
    expect(JSON.stringify([...sorter.sorted()])).toBe(JSON.stringify(expected));
  }
});

test("a list is read by number and filtered, and keeps what a manifest says of a file", () => {
  const files = Array.from({ length: 4000 }, (_, n) => fileOf(n));
  files[1500] = { ...files[1500], name: "part", partition: 7 };
  const list = new FileList(files);
  for (const at of [3999, 0, 1500, 2048, 1023]) expect(list.at(at)).toEqual(files[at]);
  const isKept = ({ modifiedMs }) => modifiedMs % 3 < 2;
  expect([...list.filter(isKept)]).toEqual(files.filter(isKept));
});

test("a scan of thousands of files, with a saved dataset among them, reads each once and in order", async () => {
  const cloud = new Cloud();
  const names = Array.from({ length: 2500 }, (_, n) => `${"az"[n % 2]}${(n * 7919) % 2500}`);
  for (const name of [...names, "_hidden"])
    await cloud.objects.put(`s3://data/in/${name}`, Buffer.from(name));
  const { result } = await cloud.run(async (fw) => {
    await fw.parallelize(["m1", "m2"], 2).saveAsTextFile("s3://data/in/m");
    return fw.textFile("s3://data/in").collect();
  });
  expect(result).toEqual([...names, "m1", "m2"].sort());
});
