/** Spreads a tree of operators over stages. An operator grows a pipeline, after moving the rows if it must. */
import { canBucket } from "../../../../core/duck/murmur3.ts";
import { FanwiseError } from "../../../../core/errors.ts";
import { rowsOf } from "../estimate.ts";
import { type Col, type Expr, isVolatile, nameList } from "../expr.ts";
import { type Body, exprsOf, type Op, type OpOf } from "../op.ts";
import { idList, printFilter, printSelect, printWhole } from "../print.ts";
import { spreadAggregate } from "./aggregate.ts";
import { spreadCombination } from "./combination.ts";
import { spreadJoin } from "./join.ts";
import * as leaves from "./leaves.ts";
import type { Mover } from "./mover.ts";
import { sortLocally, spreadLimit, spreadSort } from "./order.ts";
import {
  coalesce,
  partitionNumber,
  type Pipeline,
  project,
  rowByRow,
  together,
  withNote,
  withStep,
} from "./pipeline.ts";
import { spreadTotals } from "./totals.ts";
import { placedBy, positionsOf, renamed } from "./placement.ts";
import { grown } from "./resize.ts";
import { spreadWholeWindow, windowed } from "./whole-window.ts";

/** Rows in one partition stay below 2 to this power. */
const ROW_BITS = 40;

export class Spreader {
  private readonly mover: Mover;
  private readonly persisted: (relation: OpOf<"persisted">["relation"]) => Promise<Pipeline>;
  private readonly scans: ReadonlyMap<Op, leaves.PlannedScan>;
  private readonly bodies = new Map<Body, Promise<Pipeline>>();

  constructor(mover: Mover, scans: Spreader["scans"], persisted: Spreader["persisted"]) {
    this.scans = scans;
    this.mover = mover;
    this.persisted = persisted;
  }

  async spread(op: Op): Promise<Pipeline> {
    // Waiting first keeps a long chain of operators off the call stack.
    await Promise.resolve();
    const { mover } = this;
    switch (op.kind) {
      case "scan":
        return leaves.scan(op, this.scans.get(op) as leaves.PlannedScan, mover);
      case "records":
        return leaves.records(op, mover);
      case "values":
        return leaves.values(op);
      case "series":
        return leaves.series(op, mover);
      case "shared":
        return rename(await this.shared(op.body), op.from, op.columns);
      case "persisted": {
        const kept = await this.persisted(op.relation);
        return rename(
          kept,
          op.positions.map((at) => kept.columns[at]),
          op.columns,
        );
      }
      case "join":
        return drawn(op, await spreadJoin(op, await this.all([op.left, op.right]), mover));
      case "combination":
        return spreadCombination(op, await this.all(op.inputs), mover);
      case "whole":
        return whole(op, await this.all(op.inputs));
      case "limit": {
        const sort =
          op.input.kind === "sort" && !op.input.isLocal && op.count !== undefined ? op.input : undefined;
        return spreadLimit(op, sort, await this.spread(sort?.input ?? op.input), mover);
      }
      default:
        return drawn(op, await unary(op, await this.spread(op.input), mover));
    }
  }

  /** At once, since their stages may be run to be measured. For `explain` in turn, so that its numbers never vary. */
  private async all(ops: readonly Op[]): Promise<Pipeline[]> {
    const pipelines: Promise<Pipeline>[] = [];
    for (const op of ops) {
      pipelines.push(this.spread(op));
      if (this.mover.isDry) await pipelines.at(-1);
    }
    return Promise.all(pipelines);
  }

  private shared(body: Body): Promise<Pipeline> {
    const { mover, bodies } = this;
    if (!bodies.has(body))
      bodies.set(
        body,
        this.spread(body.op).then((rows) => mover.held(rows, "share")),
      );
    return bodies.get(body) as Promise<Pipeline>;
  }
}

async function unary(
  op: Exclude<Extract<Op, { input: Op }>, { kind: "limit" }>,
  input: Pipeline,
  mover: Mover,
): Promise<Pipeline> {
  const { columns } = op;
  const rows = rowsOf(op, [input.rows]);
  switch (op.kind) {
    case "filter":
      return withStep(
        rowByRow(input, { ...input, sql: printFilter(op, input.sql), columns, rows }),
        "filter",
      );
    case "project":
      return project(input, columns, op.values);
    case "unnest":
      return unnest(op, input, mover);
    case "window": {
      if (op.keys.length === 0) return spreadWholeWindow(op, input, mover);
      const placed = await mover.group(input, op.keys, "window");
      return windowed(placed, columns, op.values, `window over ${nameList(op.keys)}`);
    }
    case "number": {
      const head = `SELECT ${idList(input.columns)}, row_number() OVER () + ${2 ** ROW_BITS} * `;
      const sql = [head, ...partitionNumber(input), ` AS ${op.id.id} FROM (`, ...input.sql, ")"];
      const placement = input.placement ?? placedBy(op.id.id, [op.id]);
      return { ...input, sql, columns, placement, rereadBytes: Infinity };
    }
    case "aggregate":
      return op.groups.length > 0 ? spreadAggregate(op, input, mover) : spreadTotals(op, input, mover);
    case "sort":
      return op.isLocal ? sortLocally(op, input) : spreadSort(op, input, mover);
    case "repartition":
      return { ...repartition(op, input, mover), isCounted: op.count !== undefined };
    case "coalesce":
      return {
        ...withStep(coalesce(mergeable(input, op.count, mover), op.count), "coalesce"),
        isCounted: true,
      };
    case "broadcast":
      return { ...input, isHinted: true };
  }
}

async function unnest(op: OpOf<"unnest">, input: Pipeline, mover: Mover): Promise<Pipeline> {
  const { columns, values } = op;
  const grow = (from: Pipeline): Pipeline => {
    const sql = printSelect(columns, from.sql, "", values);
    // Its input says nothing of its size, so it must be measured before it is broadcast.
    const output = { ...from, sql, columns, rows: rowsOf(op, [from.rows]), rereadBytes: Infinity };
    return withStep(rowByRow(from, output), "unnest");
  };
  const isWrittenOut = (list: Expr): boolean =>
    list.kind === "constant" ||
    (list.kind === "call" &&
      (list.op === "list_value" || (["unnest", "cast"].includes(list.op) && list.args.every(isWrittenOut))));
  return [...values.values()].every(isWrittenOut) ? grow(input) : grown(input, grow, mover);
}

function mergeable(input: Pipeline, count: number, mover: Mover): Pipeline {
  const isCrossed = input.sql.some((piece) => typeof piece !== "string" && piece.isCrossed);
  return isCrossed && count < input.partitions ? mover.store(input, "hold for coalesce") : input;
}

function drawn(op: Op, pipeline: Pipeline): Pipeline {
  return exprsOf(op).some(isVolatile) ? { ...pipeline, isVolatile: true, rereadBytes: Infinity } : pipeline;
}

function rename(input: Pipeline, from: readonly Col[], to: readonly Col[]): Pipeline {
  const items = to.map(({ id }, at) => `${from[at].id} AS ${id}`).join(", ") || "true AS nothing";
  const sql = [`SELECT ${items} FROM (`, ...input.sql, ")"];
  return rowByRow(input, { ...input, sql, columns: to, placement: renamed(input.placement, from, to) });
}

/** Keys are hashed as Spark does it, so that the placement can be saved with the files. */
function repartition(op: OpOf<"repartition">, input: Pipeline, mover: Mover): Pipeline {
  const { keys, columns, unlessPlaced } = op;
  const count = op.count ?? mover.reducersFor([input]);
  const kept = project(input, columns);
  if (keys.length === 0) return mover.send(kept, count, "repartition", () => ({ by: "roundRobin" }));
  const odd = keys.find(({ type }) => !canBucket(type));
  if (odd && unlessPlaced) {
    throw new FanwiseError(
      "BAD_ARGUMENT",
      `bucketBy cannot hash ${nameList([odd])}, which is of type ${odd.type}. Cast it to a number or to text.`,
    );
  }
  const isPlaced =
    input.partitions === count &&
    input.placement?.family === "murmur3" &&
    positionsOf(input.placement, keys)?.join() === keys.map((_, at) => at).join();
  if (isPlaced) return kept;
  if (count === 1 && input.partitions === 1 && !odd) return { ...kept, placement: placedBy("murmur3", keys) };
  return mover.shuffle(kept, keys, odd ? "hash" : "murmur3", count, `repartition by ${nameList(keys)}`);
}

function whole(op: OpOf<"whole">, inputs: readonly Pipeline[]): Pipeline {
  const sql = printWhole(
    op,
    inputs.map((input) => coalesce(input, 1).sql),
  );
  const pipeline = {
    ...together(inputs),
    sql,
    columns: op.columns,
    partitions: 1,
    isUsersOwn: true,
    isVolatile: true,
  };
  return withNote(
    withStep(pipeline, "query"),
    `The query runs in one task, because it has ${op.reason}.`,
    "single-task",
  );
}
