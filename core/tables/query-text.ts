/** The text of a task's query: each input becomes a query that DuckDB can read, and takes its place in the text. */
import { loadRecords } from "../duck/append.ts";
import { invariant } from "../errors.ts";
import { nameAt, noRows, selectList, subquery, unionAll } from "../sql/text.ts";
import type { Column } from "../sql/types.ts";
import type { Batches, Node, Slice, SqlJunction } from "../stage.ts";
import type { Intake } from "../task/intake.ts";
import type { Runtime } from "../task/runtime.ts";
import { readTableBlocks } from "./exchange.ts";
import { readTable } from "./read/index.ts";
import type { Site } from "./site.ts";

/** Gives the records of a node that is not a table. */
export type Evaluate = (node: Node, slice: Slice, runtime: Runtime) => Batches;

export async function textOf(
  node: SqlJunction,
  slices: readonly Slice[],
  site: Site,
  evaluate: Evaluate,
  intake: Intake | undefined,
): Promise<string> {
  const queries: string[] = [];
  for (const slice of slices) {
    invariant(slice.kind === "branches", "a slice has the shape of its stage");
    const inputs: string[] = [];
    for (const [at, input] of node.inputs.entries()) {
      const gate = at === node.streams ? intake : undefined;
      inputs.push(await openInput(input, slicesOf(slice, at), node.tables[at], site, evaluate, gate));
    }
    const text = node.query.map((piece) => (typeof piece === "number" ? inputs[piece] : piece)).join("");
    const names = node.columns.map((_, at) => nameAt(at));
    const { from = 0, to } = slice.stretch ?? {};
    const limit = `${to === undefined ? "" : ` LIMIT ${to - from}`}${from > 0 ? ` OFFSET ${from}` : ""}`;
    queries.push(`SELECT ${selectList(names)} FROM ${subquery(text, names)}${limit}`);
  }
  if (node.isUsersOwn) await site.confine();
  return unionAll(queries);
}

async function openInput(
  input: Node,
  slices: readonly Slice[],
  columns: readonly Column[],
  site: Site,
  evaluate: Evaluate,
  intake: Intake | undefined,
): Promise<string> {
  const { runtime } = site;
  const types = columns.map(({ type }) => type);
  if (slices.length === 0) return noRows(types);
  if (input.kind === "table") {
    const splits = slices.flatMap((slice) => (slice.kind === "files" ? slice.splits : []));
    return splits.length === 0 ? noRows(types) : readTable(input.scan, splits, site, intake);
  }
  if (input.kind === "tableBlocks") {
    const parts = slices.flatMap((slice) => (slice.kind === "blocks" ? [slice] : []));
    if (parts.every(({ stretch }) => stretch === undefined))
      return readTableBlocks(
        parts.flatMap(({ blocks }) => blocks),
        types,
        input.role,
        site,
      );
    const queries: string[] = [];
    for (const { blocks, stretch } of parts)
      queries.push(await readTableBlocks(blocks, types, input.role, site, stretch));
    return unionAll(queries);
  }
  if (input.kind === "series") {
    const ranges = slices.flatMap((slice) => (slice.kind === "range" ? [rangeOf(slice)] : []));
    if (columns.length > 0) for (const { start, end } of ranges) runtime.metrics.input.records += end - start;
    return unionAll(ranges.map(({ start, end }) => `SELECT range FROM range(${start}, ${end})`));
  }
  async function* records(): Batches {
    for (const slice of slices) yield* evaluate(input, slice, runtime);
  }
  return loadRecords(site, records(), columns);
}

function rangeOf({ start, end, stretch }: Slice & { kind: "range" }): { start: number; end: number } {
  return { start: start + (stretch?.from ?? 0), end: Math.min(end, start + (stretch?.to ?? Infinity)) };
}

/** What one input of a query reads. */
export function slicesOf(slice: Slice, input: number | undefined): Slice[] {
  invariant(slice.kind === "branches", "a slice has the shape of its stage");
  return slice.branches.filter((branch) => branch.input === input).map((branch) => branch.slice);
}
