import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { publicData } from "../support/shared.ts";
import {
  byPartition,
  countEach,
  example,
  linesOf,
  sampleLines,
  shuffled,
  SPARK,
  tasksOf,
} from "./example.ts";

const wordsOf = (lines) => lines.flatMap((line) => line.split(" ")).filter((word) => word !== "");

describe.for(["moby-dick", "pride-and-prejudice", "alice", "don-quijote"])("%s, against Spark", (book) => {
  test("counting its words is one stage", async (context) => {
    const input = publicData(context, `books/${book}.txt`);
    const { result, stages } = await example("count-words", [`input=${input}`, "--partitions", "2"]);
    expect(result).toBe(SPARK[`one_stage_count_${book}`].answer);
    expect(tasksOf(stages)).toEqual([2]);
  });

  test("counting the characters of its frequent words is three", async (context) => {
    const args = [
      `input=${publicData(context, `books/${book}.txt`)}`,
      `least=${book === "alice" ? 100 : 1000}`,
    ];
    const { result, stages } = await example("character-count", [...args, "--partitions", "2"]);
    expect(result).toEqual(SPARK[`character_count_${book}`].answer.characters);
    expect(tasksOf(stages)).toEqual([2, 2, 2]);
  });
});

describe("on generated text, against plain arrays", () => {
  test("count-words", async () => {
    const run = await example("count-words");
    expect(run.result).toBe(wordsOf(sampleLines(run, "book.txt")).length);
  });

  test("character-count", async () => {
    const run = await example("character-count");
    const frequent = [...countEach(wordsOf(sampleLines(run, "book.txt")))].filter(
      ([, count]) => count >= 1000,
    );
    expect(frequent.length).toBeGreaterThan(10);
    expect(new Map(run.result)).toEqual(countEach(frequent.flatMap(([word]) => [...word])));
  });

  test("join-counts", async () => {
    const run = await example("join-counts");
    const [left, right] = ["book.txt", "short-book.txt"].map((name) =>
      countEach(wordsOf(sampleLines(run, name))),
    );
    const both = [...left.keys()].filter((word) => right.has(word));
    const sum = (counts) => both.reduce((total, word) => total + counts.get(word), 0);
    expect(run.result).toMatchObject({ rows: both.length, sumLeft: sum(left), sumRight: sum(right) });
    expect(tasksOf(run.stages)).toEqual([4, 2, 3]);
  });

  test("one task reads a gzip file, and the work after a repartition is even and runs on every core", async () => {
    const { cwd, result, stages } = await example("one-gzip", ["--concurrency", "2"]);
    const text = gunzipSync(readFileSync(join(cwd, ".fanwise/examples/book.txt.gz"))).toString();
    const hashes = text
      .trimEnd()
      .split("\n")
      .map((line) => createHash("sha256").update(line).digest("hex"));
    expect(result).toBe(hashes.sort()[0]);
    expect(tasksOf(stages)).toEqual([1, 8]);
    const [first, second] = stages[1].tasks;
    expect(byPartition(stages[1], (task) => task.shuffleRead.records)).toEqual(
      Array(8).fill(hashes.length / 8),
    );
    expect(second.startMs).toBeLessThan(first.startMs + first.durationMs);
  });
});

test.for(["generated text", "moby-dick"])(
  "reduceByKey shuffles far fewer records than groupByKey: %s",
  async (name, context) => {
    const input = name === "moby-dick" && publicData(context, "books/moby-dick.txt");
    const run = await example("reduce-or-group", [...(input ? [`input=${input}`] : []), "--partitions", "2"]);
    const words = wordsOf(input ? linesOf(input) : sampleLines(run, "book.txt"));
    const top = [...countEach(words)].sort((a, b) => b[1] - a[1]).slice(0, 5);
    expect(run.result).toEqual({ reduced: top, grouped: top });
    const [reducing, , grouping] = run.stages;
    expect(shuffled(grouping)).toBe(words.length);
    expect(shuffled(reducing)).toBeLessThan(words.length / 5);
  },
);

describe("joining the counts of two books, against Spark", () => {
  async function joinBooks(context, rightPartitions) {
    const [left, right] = ["moby-dick", "pride-and-prejudice"].map((book) =>
      publicData(context, `books/${book}.txt`),
    );
    return example("join-counts", [`left=${left}`, `right=${right}`, `rightPartitions=${rightPartitions}`]);
  }

  test("both reduced to 3: there is no third shuffle", async (context) => {
    const { result, stages } = await joinBooks(context, 3);
    const { answer, tasks, shuffled: records } = SPARK.copartitioned_join;
    expect({ ...result, partitions: stages.at(-1).partitions }).toEqual(answer);
    expect(tasksOf(stages)).toEqual(tasks);
    // Equal counts for each task also show that the files are cut where Spark cuts them.
    expect(stages.map((stage) => byPartition(stage, (task) => task.shuffleWrite.records))).toEqual(records);
  });

  test("reduced to 3 and 2: only the side with fewer partitions moves again", async (context) => {
    const { result, stages } = await joinBooks(context, 2);
    expect({ ...result, partitions: stages.at(-1).partitions }).toEqual(SPARK.unequal_join.answer);
    expect(tasksOf(stages)).toEqual(SPARK.unequal_join.tasks);
    const [left, right, moved, joined] = stages;
    expect(moved.parents).toEqual([right.id]);
    expect(joined.parents).toEqual([left.id, moved.id]);
  });
});
