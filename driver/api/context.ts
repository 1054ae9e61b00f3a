import { inspect } from "node:util";
import { Accumulator, Broadcast, DRIVER_ONLY } from "../../core/api/handles.ts";
import type { FormatName } from "../../core/formats/index.ts";
import type { FileRecord } from "../../core/formats/listing.ts";
import { foldName } from "../../core/sql/text.ts";
import type { Row } from "../frames/actions.ts";
import { DataFrame } from "../frames/data-frame.ts";
import { recordsNode, type RowSchema } from "../frames/from-records.ts";
import { FrameNode } from "../frames/node.ts";
import { DataFrameReader } from "../frames/reader.ts";
import { Once } from "../journal/once.ts";
import type { Step } from "../plan/plan.ts";
import type { Session } from "../session.ts";
import { callSite } from "../ship/scripts.ts";
import { checkedName, viewsOf } from "../sql/text/views.ts";
import { dropView, namedFrame, sqlFrame, type SqlParameters } from "../sql/text/index.ts";
import { Call } from "./call.ts";
import { Dataset } from "./dataset.ts";
import { type Paths, rangeStep, type ScanOption, scanStep, valuesStep } from "./sources.ts";
import { dropTable, hasTable, listTables } from "./tables.ts";
import type {
  CountOptions,
  ItemOf,
  JsonLinesOptions,
  ObjectFileOptions,
  Pair,
  TextOptions,
  Tupled,
} from "./types.ts";

/** The `fw` of a job: where datasets come from. */
export class FanwiseContext {
  readonly #session: Session;
  readonly #once: Once;

  /** @internal */
  constructor(session: Session) {
    this.#session = session;
    this.#once = new Once(session);
  }

  /** @internal */
  static sessionOf(fw: FanwiseContext): Session {
    return fw.#session;
  }

  /** A copy of the records as they are now, dealt out in order. */
  parallelize<K extends Tupled, V extends Tupled>(
    records: Iterable<Pair<K, V>>,
    partitions?: number | CountOptions,
  ): Dataset<[K, V]>;
  parallelize<T extends Tupled>(records: Iterable<T>, partitions?: number | CountOptions): Dataset<T>;
  parallelize<Items extends Iterable<unknown>>(
    records: Items,
    partitions?: number | CountOptions,
  ): Dataset<ItemOf<Items>>;
  parallelize(records: Iterable<unknown>, partitions?: number | CountOptions): Dataset<unknown> {
    return this.#source("parallelize", (call) => valuesStep(call, records, partitions));
  }

  /** The whole numbers from `start` up to `end`, which is left out. */
  range(start: number, end: number, partitions?: number | CountOptions): Dataset<number> {
    return this.#source("range", (call) => rangeStep(call, start, end, partitions));
  }

  /** One record for each line, without its ending. Gzip is unpacked. */
  textFile(path: Paths, partitions?: number | TextOptions): Dataset<string> {
    return this.#scan("textFile", "text", path, partitions, "encoding");
  }

  /** One pair for each file: its URL and its text. */
  wholeTextFiles(path: Paths, partitions?: number | TextOptions): Dataset<[string, string]> {
    return this.#scan("wholeTextFiles", "wholeText", path, partitions, "encoding");
  }

  /** One JSON value for each line, or for each item of a file that is one array. An integer too large for a `number` is a `bigint`. `T` is not checked. */
  jsonLines<T = unknown>(path: Paths, partitions?: number | JsonLinesOptions): Dataset<T> {
    return this.#scan("jsonLines", "jsonLines", path, partitions, "encoding", "badRows", "layout");
  }

  /** The pairs of Hadoop SequenceFiles. `K` and `V` are not checked. */
  sequenceFile<K = unknown, V = unknown>(path: Paths, partitions?: number | CountOptions): Dataset<[K, V]> {
    return this.#scan("sequenceFile", "sequence", path, partitions);
  }

  /** What `saveAsObjectFile` wrote, partitioned as it was. `T` is not checked. */
  objectFile<T = unknown>(path: Paths, partitions?: number | ObjectFileOptions): Dataset<T> {
    return this.#scan("objectFile", "objects", path, partitions, "classes");
  }

  /** One record about each file. Nothing is read. */
  files(path: Paths, partitions?: number | CountOptions): Dataset<FileRecord> {
    return this.#scan("files", "listing", path, partitions);
  }

  /** Reads CSV, JSON and Parquet files as DataFrames. */
  get read(): DataFrameReader {
    return new DataFrameReader(this.#session);
  }

  /** One query in DuckDB's dialect. `parameters` fill `$name`, or `?` and `$1`. `R` is not checked. */
  sql<R = Row>(text: string, parameters?: SqlParameters): DataFrame<R> {
    const call = this.#query("sql", text).given(parameters);
    return new DataFrame(FrameNode.ofFrame(call, sqlFrame(this.#session, text, parameters, call.label)));
  }

  /** The view of that name, or else the saved table. */
  table<R = Row>(name: string): DataFrame<R> {
    const call = this.#query("table", name);
    return new DataFrame(FrameNode.ofFrame(call, namedFrame(this.#session, name, call.label), name));
  }

  /** A copy of the rows, which are objects, arrays or single values. Without types in `schema`, they are found from the rows. */
  createDataFrame<R = Row>(rows: Iterable<unknown> | Dataset<unknown>, schema?: RowSchema): DataFrame<R> {
    const call = new Call(this.#session, "createDataFrame");
    const plan = rows instanceof Dataset ? call.planOf(rows) : call.step(valuesStep(call, rows, undefined));
    return new DataFrame(recordsNode(call, plan, schema));
  }

  /** The names of this run's views, in order. */
  listViews(): string[] {
    return [...viewsOf(this.#session).values()].map(({ name }) => name).sort();
  }

  /** Gives false if there was no such view. DataFrames that were made from it go on working. */
  dropTempView(name: string): boolean {
    return dropView(this.#session, name);
  }

  /** The names of the store's saved tables, in lower case and in order. */
  async listTables(): Promise<string[]> {
    const { label } = new Call(this.#session, "listTables");
    return this.#session.act(label, () => listTables(this.#session, label));
  }

  /** Whether `table(name)` would find a view or a saved table. */
  async tableExists(name: string): Promise<boolean> {
    const { label } = new Call(this.#session, "tableExists").given(name);
    const isView = viewsOf(this.#session).has(foldName(checkedName(name)));
    return isView || this.#session.act(label, () => hasTable(this.#session, name, label));
  }

  /** Deletes a saved table and its files. Resolves to false if there was none. */
  async dropTable(name: string): Promise<boolean> {
    const { label } = new Call(this.#session, "dropTable").given(name);
    return this.#session.act(label, () => dropTable(this.#session, name, label));
  }

  /** Shares a large value, as it is now, with all tasks. Each worker decodes it once, and cannot change it. */
  broadcast<T>(value: T): Broadcast<T> {
    const { shipper } = this.#session;
    const label = { name: "broadcast", site: callSite() };
    const classes = new Map<string, object>();
    const handle = new Broadcast(() => value, {
      kind: "broadcast",
      payload: shipper.encode([[value]], classes, () => `The value given to ${shipper.placeOf(label)}`),
    });
    shipper.classes.noteInside(handle, classes);
    return handle;
  }

  /** A total that callbacks add to. One name is one total throughout the run. */
  accumulator(name: string): Accumulator {
    const call: Call = new Call(this.#session, "accumulator");
    call.expect(typeof name === "string", "a name", name);
    return new Accumulator(name, this.#session.executor.totals);
  }

  /** Calls `make` the first time that the run asks for `name`, and gives that same value from then on, also once it is resumed. A failure is not kept. */
  once<T>(name: string, make: () => T): T {
    const call: Call = new Call(this.#session, "once");
    call.expect(typeof name === "string" && typeof make === "function", "a name and a function", [
      name,
      make,
    ]);
    return this.#once.get(name, make);
  }

  /** @internal */
  get [DRIVER_ONLY](): string {
    return "the driver's fw";
  }

  /** @internal */
  [inspect.custom](): string {
    return `FanwiseContext { ${this.#session.run.id} }`;
  }

  #query(name: string, text: string): Call {
    const call = new Call(this.#session, name).given(text);
    if (this.#session.journal === undefined) return call;
    const folded = foldName(String(text));
    return call.on([...viewsOf(this.#session)].filter(([view]) => folded.includes(view)));
  }

  #source<T>(name: string, step: (call: Call) => Step): Dataset<T> {
    const call = new Call(this.#session, name);
    return new Dataset(this.#session, call.step(step(call)));
  }

  #scan<T>(
    name: string,
    format: FormatName,
    path: Paths,
    given: unknown,
    ...options: ScanOption[]
  ): Dataset<T> {
    return this.#source(name, (call) => scanStep(call, format, path, given, options));
  }
}
