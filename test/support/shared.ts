import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./cli.ts";

const DATA = process.env.FANWISE_TEST_DATA ?? join(ROOT, "..", "shared", "data");

/** The path of a public data file that the project does not hold. Without it, the calling test skips. */
export function publicData(context, name) {
  const path = join(DATA, name);
  context.skip(!existsSync(path), `needs the public data file ${path}`);
  return path;
}

/** One of the examples that Spark ran on that data, with its answer. Without them, the calling test skips. */
export function sparkExample(context, name) {
  const { examples } = JSON.parse(readFileSync(publicData(context, "../golden/spark_examples.json"), "utf8"));
  return examples.find((example) => example.name === name);
}
