/** The ways in which rows get from one stage to the next. */
import { bucketSql } from "../../../../core/duck/murmur3.ts";
import {
  MIB,
  PARTITIONS_MAX,
  REREAD_BYTES_MAX,
  SMALL_SOURCE_PARTITIONS,
  SQL_REDUCER_MEMORY_SHARE,
} from "../../../../core/limits.ts";
import { nameAt } from "../../../../core/sql/text.ts";
import type { BlockRole, BlocksOutput, Label, TableRoute } from "../../../../core/stage.ts";
import { canCarry } from "../../../../core/tables/carriers.ts";
import type { Action } from "../../../action.ts";
import { type Exchange, exchange } from "../../../plan/exchange.ts";
import type { Fragment, Stage } from "../../../plan/fragment.ts";
import type { Planner } from "../../../plan/planner.ts";
import type { Size } from "../../../schedule/outputs.ts";
import { bytesOf, widened } from "../estimate.ts";
import { type Col, type Expr, print, Unsupported } from "../expr.ts";
import { noteMoved, noteStays } from "./notes.ts";
import { sum } from "./pieces.ts";
import { coalesce, fragmentOf, type Pipeline, withNote } from "./pipeline.ts";
import { hashSql, placedBy, type Placement, positionsOf, rangeOfKey } from "./placement.ts";
import { readBack, type Stored } from "./read-back.ts";
import { resized, WIDENING_MIN } from "./resize.ts";

/** A reducer costs a block in each task before it, so it must have this many times the bytes of the least piece. */
const PIECES_PER_REDUCER = 8;

export type { Stored };

export class Mover {
  readonly action: Action;
  readonly planner: Planner;
  /** It plans for `explain`, and may run no task. */
  readonly isDry: boolean;
  readonly isAdaptive: boolean;
  /** The count for every scan and shuffle, if the user gave one. */
  readonly given: number | undefined;
  readonly reducerBytesMin: number;
  /** What rows of unknown size are taken for, until they are measured. */
  readonly unknownBytes: number;
  private readonly label: Label;
  private readonly nonce: number;

  constructor(action: Action, planner: Planner, label: Label, nonce: number) {
    const { options, tuning } = action.session;
    this.action = action;
    this.planner = planner;
    this.isDry = action.isDry(planner);
    this.isAdaptive = options.adaptive ?? true;
    this.given = options.partitions;
    this.reducerBytesMin = PIECES_PER_REDUCER * tuning.pieceBytesMin;
    this.unknownBytes = SMALL_SOURCE_PARTITIONS * this.reducerBytesMin;
    this.label = label;
    this.nonce = nonce;
  }

  fragmentOf(
    pipeline: Pipeline,
    names?: readonly string[],
    exact?: boolean,
    feedsCallbacks?: boolean,
  ): Fragment {
    const columns = pipeline.columns.map(({ type }, at) => ({ name: names?.[at] ?? nameAt(at), type }));
    return fragmentOf(pipeline, { columns, exact }, this.label, this.nonce, feedsCallbacks);
  }

  /** The partitions that rows of this size deserve. */
  countFor(bytes: number): number {
    return this.given ?? this.countBySize(bytes);
  }

  /** The fewest that keep rows of this size within their tasks' share of memory. */
  countToHold(bytes: number): number {
    return Math.ceil(bytes / (this.action.session.memoryMb * MIB * SQL_REDUCER_MEMORY_SHARE));
  }

  /** An estimate can be far too low, so a shuffle keeps some width until its size is known. */
  reducersFor(inputs: readonly Pipeline[]): number {
    const widths = inputs.map(({ partitions, loadBytes }) =>
      this.isAdaptive ? Math.max(partitions, this.countBySize(loadBytes)) : partitions,
    );
    const floor = Math.min(Math.max(...widths), this.action.session.concurrency, SMALL_SOURCE_PARTITIONS);
    return this.given ?? Math.max(floor, this.countFor(sum(inputs.map(bytesOf))));
  }

  /** Whether they have one partition each, and may be large enough to repay a shuffle all the same. */
  areCramped(inputs: readonly Pipeline[]): boolean {
    if (!this.isAdaptive || this.given === 1 || inputs.some(({ partitions }) => partitions > 1)) return false;
    return this.countBySize(sum(inputs.map(({ loadBytes }) => loadBytes))) >= WIDENING_MIN;
  }

  /** Whether it has one partition, and is to keep it. */
  staysWhole(pipeline: Pipeline): boolean {
    return pipeline.partitions === 1 && (pipeline.isCounted === true || !this.areCramped([pipeline]));
  }

  /** Ends the stage. `route` is given the name that each column has in it. */
  send(
    pipeline: Pipeline,
    reducers: number,
    name: string,
    route: (sqlOf: (expr: Expr) => string) => Omit<TableRoute, "kind">,
  ): Stored {
    const nameOf = ({ id }: Col): string => nameAt(pipeline.columns.findIndex((column) => column.id === id));
    const way: TableRoute = { kind: "table", ...route((expr) => print(expr, nameOf)) };
    return readBack(this.close(pipeline, "shuffle", reducers, way, name), pipeline, false, this.counter);
  }

  shuffle(
    pipeline: Pipeline,
    keys: readonly Expr[],
    family: string,
    count: number,
    name = "exchange",
  ): Stored {
    const sent = this.send(pipeline, count, name, (sqlOf) => {
      const typed = keys.map((key) => ({ sql: sqlOf(key), type: key.type }));
      return family === "murmur3"
        ? { by: "murmur3", reducer: bucketSql(typed, count) }
        : {
            by: "hash",
            reducer: hashSql(
              typed.map(({ sql }) => sql),
              count,
            ),
          };
    });
    return { ...sent, placement: placedBy(family, keys) };
  }

  /** Into the ranges in which other rows lie. */
  follow(pipeline: Pipeline, key: Expr, { family, bounds = [] }: Placement): Stored {
    const sent = this.send(pipeline, bounds.length + 1, "exchange", (sqlOf) => ({
      by: "range",
      key: sqlOf(key),
      reducer: rangeOfKey(bounds),
    }));
    return { ...sent, placement: { ...placedBy(family, [key]), bounds } };
  }

  /** Brings rows with equal keys together, unless they are. */
  async group(pipeline: Pipeline, keys: readonly Expr[], name: string): Promise<Pipeline> {
    if (this.staysWhole(pipeline)) return pipeline;
    if (pipeline.partitions > 1 && positionsOf(pipeline.placement, keys)) return noteStays(pipeline, name);
    const moved = await this.measured(this.shuffle(pipeline, keys, "hash", this.reducersFor([pipeline])));
    const [fitted] = await resized([moved], [keys], this);
    return pipeline.partitions > 1 ? noteMoved(fitted, pipeline, keys, name) : fitted;
  }

  /** Ends the stage without moving a row. */
  store(pipeline: Pipeline, name: string, role: BlockRole = "shuffle"): Stored {
    const kept = this.close(pipeline, role, 1, { kind: "table", by: "roundRobin" }, name);
    return {
      ...readBack(kept, pipeline, true, this.counter),
      placement: pipeline.placement,
      isCounted: pipeline.isCounted,
    };
  }

  /** All rows in one partition, in the order of those that they come from. */
  gather(pipeline: Pipeline): Pipeline {
    if (pipeline.partitions === 1) return pipeline;
    return coalesce(isBare(pipeline) ? pipeline : this.store(pipeline, "gather"), 1);
  }

  /** Says so too. */
  inOneTask(pipeline: Pipeline, what: string, remedy: string): Pipeline {
    if (pipeline.partitions === 1) return pipeline;
    return withNote(this.gather(pipeline), `${what} runs in one task. ${remedy}`, "single-task");
  }

  /** Makes rows fit to be read by several tasks. */
  async shared(pipeline: Pipeline, name: string): Promise<Pipeline> {
    if (isBare(pipeline) || pipeline.rereadBytes <= REREAD_BYTES_MAX) return pipeline;
    return this.measured(this.store(pipeline, name));
  }

  /** Makes rows fit to be read twice. Reading a table again is quicker than writing it out and reading that. */
  async held(pipeline: Pipeline, name: string): Promise<Pipeline> {
    return pipeline.rereadBytes < Infinity ? pipeline : this.measured(this.store(pipeline, name));
  }

  /** For the planner's own sake. */
  survey(pipeline: Pipeline, name: string): Promise<unknown[]> {
    return this.action.survey(this.fragmentOf(pipeline), { ...this.label, name });
  }

  /** Runs the stage now, where that is allowed, so that what follows is planned for its true size. */
  async measured(pipeline: Stored): Promise<Stored> {
    if (this.isDry || !this.isAdaptive) return pipeline;
    const sizes = await this.sizesOf(pipeline.stage);
    const rows = sum(sizes.map(({ records }) => records));
    const columns = widened(pipeline.columns, rows, sum(sizes.map((size) => size.bytes)));
    const bytes = bytesOf({ rows, columns });
    return { ...pipeline, rows, columns, rereadBytes: bytes, loadBytes: bytes };
  }

  /** How many rows lie before each partition, and last their total. For `explain`, none. */
  async starts({ stage, partitions }: Stored, isByReducer: boolean): Promise<number[]> {
    const starts = new Array<number>(partitions + 1).fill(0);
    if (this.isDry) return starts;
    const rows = await this.rowsOf(stage, isByReducer);
    this.action.session.executor.pin(stage);
    for (let at = 1; at <= partitions; at++) starts[at] = starts[at - 1] + rows[at - 1];
    return starts;
  }

  /** Runs the stage, and counts what it wrote for each reducer, or in each partition. */
  private async rowsOf(stage: Stage, isByReducer: boolean): Promise<number[]> {
    if (isByReducer) return (await this.sizesOf(stage)).map(({ records }) => records);
    const rows = new Array<number>(stage.partitions).fill(0);
    for (const { partition, blocks } of await this.action.run(stage))
      rows[partition] += sum(blocks.map(({ records }) => records));
    return rows;
  }

  private get counter(): Mover["rowsOf"] | undefined {
    return this.isDry ? undefined : this.rowsOf.bind(this);
  }

  private async sizesOf(stage: Stage): Promise<Size[]> {
    await this.action.run(stage);
    const { outputs } = this.action.session.executor;
    const { reducers } = stage.output as BlocksOutput;
    return Array.from({ length: reducers }, (_, reducer) => outputs.sizeOf({ stage, reducer }));
  }

  private countBySize(bytes: number): number {
    const busy = Math.min(this.action.session.concurrency, Math.floor(bytes / this.reducerBytesMin));
    const rounds = Math.ceil(this.countToHold(bytes) / Math.max(1, busy));
    return Math.min(PARTITIONS_MAX, Math.max(1, busy) * Math.max(1, rounds));
  }

  private close(
    pipeline: Pipeline,
    role: BlockRole,
    reducers: number,
    route: TableRoute,
    name: string,
  ): Exchange {
    const stuck = pipeline.columns.find(({ type }) => !canCarry(type));
    if (stuck) throw new Unsupported(`a column of type ${stuck.type}, which cannot move between tasks`);
    const output = { kind: "blocks", role, reducers, route } as const;
    return exchange(
      this.planner.env,
      this.fragmentOf(pipeline),
      output,
      { ...this.label, name },
      bytesOf(pipeline),
    );
  }
}

/** Whether it does no more than pick and compute columns of blocks. */
function isBare({ steps, rereadBytes }: Pipeline): boolean {
  return steps.length === 0 && rereadBytes < Infinity;
}
