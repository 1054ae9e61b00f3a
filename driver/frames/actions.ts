/** The half of `DataFrame` that runs it, or hands it on. */
import { inspect } from "node:util";
import { DRIVER_ONLY } from "../../core/api/handles.ts";
import { FanwiseError } from "../../core/errors.ts";
import type { Column as SchemaColumn } from "../../core/sql/types.ts";
import type { Call } from "../api/call.ts";
import { Dataset } from "../api/dataset.ts";
import type { Untyped } from "../api/types.ts";
import { DataFrameWriter } from "../api/writer.ts";
import {
  collectRows,
  countPartitions,
  explainFrame,
  iterateRows,
  type Rows,
  settledColumns,
  unpersist,
} from "../sql/run.ts";
import type { Frame } from "../sql/frame.ts";
import { type ShowOptions, tableText } from "../sql/show.ts";
import { setView } from "../sql/text/index.ts";
import { begin, type FrameNode, nodes } from "./node.ts";
import { schemaText } from "./schema-text.ts";
import { printRows, shapeOfQuery } from "./shape.ts";
import { placed } from "./steps/placement.ts";
import { slice } from "./steps/rows.ts";

/** A row whose type was not given. */
export type Row = Record<string, Untyped>;

export interface RowOptions {
  /** Gives integers of 64 bits or more as `bigint`, and decimals as strings. @default false */
  readonly exact?: boolean;
}

const ROWS_SHOWN = 20;

export abstract class FrameActions<out R> {
  /** @internal */
  constructor(node: FrameNode) {
    nodes.set(this, node);
    node.session.journal?.marks.idOf(node.label);
  }

  /** Every row, as a plain object. A name that repeats gets a suffix, as in `id_1`. */
  async collect(options?: RowOptions): Promise<R[]> {
    const [call, { frame }] = begin(this, "collect");
    return (await collectRows(call, frame, isExact(call, options))).rows as R[];
  }

  /** The rows of `collect`, with only one partition on the driver at a time. */
  toLocalIterator(options?: RowOptions): AsyncGenerator<R, void, undefined> {
    const [call, { frame }] = begin(this, "toLocalIterator");
    return iterateRows(call, frame, isExact(call, options)) as AsyncGenerator<R, void, undefined>;
  }

  async count(): Promise<number> {
    const { rows } = await askOf(...begin(this, "count"), (all) => `SELECT count(*) FROM (${all})`);
    return rows[0].answer as number;
  }

  async isEmpty(): Promise<boolean> {
    return (
      (await askOf(...begin(this, "isEmpty"), (all) => `SELECT 1 FROM (${all}) LIMIT 1`)).rows.length === 0
    );
  }

  /** The first rows. Only as many partitions are computed as it takes to find them. */
  async take(count: number, options?: RowOptions): Promise<R[]> {
    const [call, node] = begin(this, "take");
    return (
      await collectRows(call, limited(call, node, call.whole(count, "the count", 0)), isExact(call, options))
    ).rows as R[];
  }

  /** Rejects if there are no rows. */
  async first(options?: RowOptions): Promise<R> {
    const [call, node] = begin(this, "first");
    const [row] = (await collectRows(call, limited(call, node, 1), isExact(call, options))).rows;
    if (row !== undefined) return row as R;
    throw call.error(
      "has no result for an empty DataFrame. Check isEmpty() first, or use take(1).",
      "EMPTY_DATASET",
    );
  }

  /** `first`, or with a count `take`. */
  head(): Promise<R>;
  head(count: number, options?: RowOptions): Promise<R[]>;
  head(count?: number, options?: RowOptions): Promise<R | R[]> {
    return count === undefined ? this.first() : this.take(count, options);
  }

  /** Prints the first rows to standard output: by default 20, with cells cut at 20 characters. */
  show(count?: number, truncate?: boolean | number, vertical?: boolean): Promise<void>;
  show(count: number, options: Omit<ShowOptions, "limit">): Promise<void>;
  show(options: ShowOptions | boolean): Promise<void>;
  async show(...given: unknown[]): Promise<void> {
    const [call, node] = begin(this, "show");
    const [count, second, third] =
      typeof given[0] === "number" || given[0] === undefined ? given : [undefined, ...given];
    const options = typeof second === "object" ? second : { truncate: second, vertical: third };
    const {
      limit = count ?? ROWS_SHOWN,
      truncate = true,
      vertical = false,
    } = call.options(options as ShowOptions, ["limit", "truncate", "vertical"]);
    if (typeof truncate !== "boolean") call.whole(truncate, "truncate", 0);
    const shown = {
      limit: call.whole(limit, "the count", 0),
      truncate,
      vertical: call.flag(vertical, "vertical"),
    };
    process.stdout.write(await tableText(call, limited(call, node, shown.limit + 1), shown));
  }

  /** With DuckDB's names for the types. Where a reader has guessed them from a sample, this reads the files to be sure. */
  async schema(): Promise<SchemaColumn[]> {
    const [call, { frame }] = begin(this, "schema");
    return (await settledColumns(call, frame)).map(({ name, type }) => ({ name, type }));
  }

  async columns(): Promise<string[]> {
    const [call, { frame }] = begin(this, "columns");
    return (await settledColumns(call, frame)).map(({ name }) => name);
  }

  async printSchema(): Promise<void> {
    const [call, { frame }] = begin(this, "printSchema");
    process.stdout.write(schemaText(await settledColumns(call, frame)));
  }

  /** The stages that an action would run, as text. */
  async explain(): Promise<string> {
    const [call, { frame }] = begin(this, "explain");
    return explainFrame(call, frame);
  }

  async getNumPartitions(): Promise<number> {
    const [call, { frame }] = begin(this, "getNumPartitions");
    return countPartitions(call, frame);
  }

  get write(): DataFrameWriter {
    const [{ session }, { frame }] = begin(this, "write");
    return new DataFrameWriter(session, frame);
  }

  /** The rows as plain objects, within the same stage. `T` is not checked. */
  toDataset<T = R>(options?: RowOptions): Dataset<T> {
    const [call, { frame }] = begin(this, "toDataset");
    return new Dataset(call.session, call.step({ kind: "query", frame, exact: isExact(call, options) }));
  }

  /** Gives the rows a name in SQL and in `fw.table`, until the run ends. */
  createOrReplaceTempView(name: string): void {
    const [{ session }, { frame }] = begin(this, "createOrReplaceTempView");
    setView(session, name, frame);
  }

  /** Throws if the name is taken. */
  createTempView(name: string): void {
    const [{ session }, { frame }] = begin(this, "createTempView");
    setView(session, name, frame, false);
  }

  /** Keeps each partition in the store once an action has computed it, until the run ends. */
  persist(): this {
    const [{ label }, node] = begin(this, "persist");
    node.persist((step, shape, keep) =>
      placed(step, shape, [], (input) => keep({ kind: "persist", input, label })),
    );
    return this;
  }

  cache(): this {
    return this.persist();
  }

  unpersist(): this {
    const [call, node] = begin(this, "unpersist");
    for (const relation of node.unpersist()) unpersist(call, relation);
    return this;
  }

  /** @internal */
  get [DRIVER_ONLY](): string {
    return "a DataFrame";
  }

  /** @internal */
  toJSON(): never {
    throw new FanwiseError(
      "BAD_JOB",
      "A DataFrame is only a plan, and has no JSON. Await an action on it, such as collect().",
    );
  }

  /** @internal */
  [inspect.custom](): string {
    return `DataFrame { ${nodes.get(this)?.label.name} }`;
  }
}

function isExact(call: Call, options: RowOptions | undefined): boolean {
  return call.flag(call.options(options, ["exact"]).exact ?? false, "exact");
}

function limited(call: Call, node: FrameNode, count: number): Frame {
  return node.next(call, [], (_, input) => slice(input, `LIMIT ${count}`)).frame;
}

/** For a query that needs no column and no order. Its own column is called `answer`. */
function askOf(call: Call, node: FrameNode, query: (rows: string) => string): Promise<Rows> {
  const asked = node.next(call, [], (_, input) =>
    shapeOfQuery(query(printRows(input, [])), [{ name: "answer", type: "BIGINT" }]),
  );
  return collectRows(call, asked.frame, false);
}
