/** `UNION ALL` puts its inputs' partitions one after another. The other set operations need equal rows together. */
import { bounded } from "../../../plan/fragment.ts";
import { bytesOf, rowsOf } from "../estimate.ts";
import type { OpOf } from "../op.ts";
import { printCombination } from "../print.ts";
import { align } from "./align.ts";
import { seriesFeed } from "./feed.ts";
import type { Mover } from "./mover.ts";
import { type Pipeline, project, regroup, together, withStep } from "./pipeline.ts";
import { renamed } from "./placement.ts";

export async function spreadCombination(
  op: OpOf<"combination">,
  inputs: readonly Pipeline[],
  mover: Mover,
): Promise<Pipeline> {
  const { how, from, columns } = op;
  const isUnion = how === "UNION ALL";
  const sides = isUnion ? inTurn(inputs, mover) : await align(inputs, from, how, mover);
  const pipeline: Pipeline = {
    ...together(sides),
    sql: printCombination(
      op,
      sides.map(({ sql }) => sql),
    ),
    columns,
    partitions: sides[0].partitions,
    placement: isUnion ? undefined : renamed(sides[0].placement, from[0], columns),
    rows: rowsOf(
      op,
      sides.map(({ rows }) => rows),
    ),
    rereadBytes: isUnion ? sides.reduce((total, { rereadBytes }) => total + rereadBytes, 0) : Infinity,
  };
  return withStep(project(pipeline, columns), how.toLowerCase());
}

/** In each task, all inputs but one have nothing to read. */
function inTurn(inputs: readonly Pipeline[], mover: Mover): readonly Pipeline[] {
  const bytes = inputs.reduce((total, input) => total + bytesOf(input), 0);
  if (mover.isAdaptive && mover.countFor(bytes) === 1 && inputs.every(({ partitions }) => partitions === 1))
    return inputs;
  const total = bounded(
    inputs.reduce((sum, { partitions }) => sum + partitions, 0),
    { name: "union" },
  );
  let next = 0;
  return inputs.map((input) => {
    const start = next;
    next += input.partitions;
    // Constants, and an aggregate of the whole, give rows even with nothing to read.
    const sql =
      input.partitions > 1
        ? input.sql
        : ["SELECT * FROM (", ...input.sql, ") WHERE EXISTS (", seriesFeed(1, 1), ")"];
    return regroup({ ...input, sql }, total, `from ${start} of`, (partition) =>
      partition >= start && partition < start + input.partitions ? [partition - start] : [],
    );
  });
}
