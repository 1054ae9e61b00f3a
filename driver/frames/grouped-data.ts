import { Column, type ColumnOrName, type Operand, valueNode } from "../../core/api/columns/column.ts";
import type { Expression } from "../../core/api/columns/expression.ts";
import * as functions from "../../core/api/columns/functions/aggregates.ts";
import { DRIVER_ONLY } from "../../core/api/handles.ts";
import { isNumber } from "../../core/sql/kinds.ts";
import { Call } from "../api/call.ts";
import type { Row } from "./actions.ts";
import * as read from "./arguments.ts";
import { crossing } from "./crossing.ts";
import type { DataFrame, Names } from "./data-frame.ts";
import type { FrameNode } from "./node.ts";
import { aggregate, type Grouping } from "./steps/aggregate.ts";

/** Columns such as `avg("fee")`, or an object such as `{ fee: "avg" }` or `{ mean: avg("fee") }`. */
export type Aggregates = readonly (Column | readonly Column[] | Readonly<Record<string, string | Column>>)[];

/** Rows in groups. Each method gives one row for each group: its keys, and then the aggregates. */
export class GroupedData {
  readonly #node: FrameNode;
  readonly #grouping: Grouping;

  /** @internal */
  constructor(node: FrameNode, grouping: Grouping) {
    this.#node = node;
    this.#grouping = grouping;
  }

  agg<U = Row>(...aggregates: Aggregates): DataFrame<U> {
    const call = new Call(this.#node.session, "agg");
    const expected = 'aggregates, such as sum("a") or { a: "sum" }';
    const all = aggregates
      .flat()
      .flatMap((each) =>
        each instanceof Column
          ? each
          : read
              .entries(call, each as Record<string, string | Column>, expected)
              .map(([key, value]) => fromEntry(call, key, value)),
      );
    return this.#aggregate(call, read.columns(call, all));
  }

  /** In a column called `count`. */
  count<U = Row>(): DataFrame<U> {
    return this.#aggregate(new Call(this.#node.session, "count"), [functions.count().as("count").expression]);
  }

  /** Of these columns, or of all that hold numbers. So are `avg`, `min` and `max`. */
  sum<U = Row>(...columns: Names): DataFrame<U> {
    return this.#each("sum", columns);
  }
  avg<U = Row>(...columns: Names): DataFrame<U> {
    return this.#each("avg", columns);
  }
  mean<U = Row>(...columns: Names): DataFrame<U> {
    return this.#each("avg", columns);
  }
  min<U = Row>(...columns: Names): DataFrame<U> {
    return this.#each("min", columns);
  }
  max<U = Row>(...columns: Names): DataFrame<U> {
    return this.#each("max", columns);
  }

  /** Gives the aggregates once for each value of a column. Without `values`, an extra query finds them. */
  pivot(column: ColumnOrName, values?: readonly Operand[]): GroupedData {
    const call: Call = new Call(this.#node.session, "pivot");
    const { kind, pivot } = this.#grouping;
    if (kind !== "groupBy" || pivot) throw call.error("must come straight after groupBy.");
    call.expect(values === undefined || Array.isArray(values), "an array of values", values);
    const [key] = read.columns(call, [column]);
    const listed = values?.map((value) => valueNode(value, "pivot"));
    return new GroupedData(this.#node, { ...this.#grouping, pivot: { key, values: listed } });
  }

  /** @internal */
  get [DRIVER_ONLY](): string {
    return "a grouped DataFrame";
  }

  #each<U>(name: "sum" | "avg" | "min" | "max", given: Names): DataFrame<U> {
    const call = new Call(this.#node.session, name);
    const over = (names: readonly string[]): Expression[] =>
      names.map((each) => functions[name](each).expression);
    if (given.flat().length > 0) return this.#aggregate(call, over(read.names(call, given)));
    return this.#aggregate(call, [], (numbers) => over(numbers));
  }

  #aggregate<U>(
    call: Call,
    aggregates: readonly Expression[],
    ofNumbers?: (names: string[]) => Expression[],
  ): DataFrame<U> {
    const { keys, pivot } = this.#grouping;
    const expressions = [...keys, ...aggregates, ...(pivot ? [pivot.key, ...(pivot.values ?? [])] : [])];
    return crossing.wrap(
      this.#node.next(call, expressions, (step, input) => {
        const numbers = input.fields.filter(({ type }) => isNumber(type)).map(({ name }) => name);
        return aggregate(step, input, this.#grouping, ofNumbers?.(numbers) ?? aggregates);
      }),
    );
  }
}

function fromEntry(call: Call, key: string, value: string | Column): Column {
  if (value instanceof Column) return value.as(key);
  const name = String(value).toLowerCase();
  call.expect(Object.hasOwn(functions, name), `the name of an aggregate, such as "sum", for ${key}`, value);
  return (functions[name as keyof typeof functions] as (column: string) => Column)(key);
}
