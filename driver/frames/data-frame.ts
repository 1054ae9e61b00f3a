import type { Column } from "../../core/sql/types.ts";
import { Call } from "../api/call.ts";
import { Dataset } from "../api/dataset.ts";
import { DataFrameWriter } from "../api/writer.ts";
import type { Session } from "../session.ts";
import { type Frame, frameOf } from "../sql/frame.ts";
import { collectRows, explainFrame, settledColumns } from "../sql/run.ts";
import { setView } from "../sql/text/index.ts";
import { crossing } from "./crossing.ts";
import { recordsFrame } from "./from-records.ts";

export type Row = Record<string, unknown>;

export class DataFrame<R = Row> {
  readonly #session: Session;
  readonly #frame: Frame;

  /** @internal */
  constructor(session: Session, frame: Frame) {
    this.#session = session;
    this.#frame = frame;
  }

  repartition(...given: (number | string)[]): DataFrame<R> {
    const { label } = new Call(this.#session, "repartition");
    const count = given.find((each) => typeof each === "number");
    const keys = given.filter((each) => typeof each === "string");
    return new DataFrame(
      this.#session,
      frameOf({ kind: "repartition", input: this.#frame, count, keys, label }),
    );
  }

  async collect({ exact = false } = {}): Promise<R[]> {
    return (await collectRows(new Call(this.#session, "collect"), this.#frame, exact)).rows as R[];
  }

  async count(): Promise<number> {
    const call = new Call(this.#session, "count");
    const counted: Frame = {
      label: call.label,
      sql: async (binder) => `SELECT count(*) AS n FROM (${await binder.sqlOf(this.#frame)})`,
    };
    return (await collectRows(call, counted, false)).rows[0].n as number;
  }

  async schema(): Promise<readonly Column[]> {
    return settledColumns(new Call(this.#session, "schema"), this.#frame);
  }

  async explain(): Promise<string> {
    return explainFrame(new Call(this.#session, "explain"), this.#frame);
  }

  get write(): DataFrameWriter {
    return new DataFrameWriter(this.#session, this.#frame);
  }

  createOrReplaceTempView(name: string): void {
    setView(this.#session, name, this.#frame);
  }

  toDataset<T = R>({ exact = false } = {}): Dataset<T> {
    const call = new Call(this.#session, "toDataset");
    return new Dataset(this.#session, call.step({ kind: "query", frame: this.#frame, exact }));
  }
}

crossing.toDF = (call, plan, schema) =>
  new DataFrame(call.session, recordsFrame(call, plan, schema as never));
