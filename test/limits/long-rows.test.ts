import { join } from "node:path";
import { expect, test } from "vitest";
import { filled } from "../../bench/limits/inputs.ts";
import { MIB } from "../../core/limits.ts";
import { open } from "../api/support.ts";
import { project } from "../support/cli.ts";

// The long row lies past the driver's sample, and across two of DuckDB's buffers.
test.each([
  ["its file", "\n", 1],
  ["its split", "\n2,b\n", 2],
])("a CSV row of several MiB is kept when it is the last of %s", async (_, tail, partitions) => {
  const [fw, path] = [await open({ partitions }), join(project(), "in.csv")];
  filled(`k,v\n${`0,${"a".repeat(1000)}\n`.repeat(1200)}1,`, 3 * MIB, tail)(path);
  expect(await fw.read.csv(path).selectExpr("count(*) AS n", "max(strlen(v)) AS longest").collect()).toEqual([
    { n: 1200 + partitions, longest: 3 * MIB },
  ]);
});
