/** The few ways in which a method of `DataFrame` makes the next one. Each takes the method's name, for errors. */
import { columnNode } from "../../core/api/columns/column.ts";
import type { Expression } from "../../core/api/columns/expression.ts";
import type { Columns } from "../../core/api/columns/window.ts";
import type { Call } from "../api/call.ts";
import * as read from "./arguments.ts";
import { crossing } from "./crossing.ts";
import type { DataFrame } from "./data-frame.ts";
import { GroupedData } from "./grouped-data.ts";
import { named } from "./names.ts";
import { begin, nodeOf, type Step } from "./node.ts";
import type { Shape } from "./shape.ts";
import type { Grouping } from "./steps/aggregate.ts";
import { rename, withColumns } from "./steps/project.ts";
import { slice } from "./steps/rows.ts";
import { byPosition, type SetOperator } from "./steps/sets.ts";

export type Build = (step: Step, input: Shape) => Shape | Promise<Shape>;
export type Apply = (step: Step, input: Shape, expressions: readonly Expression[]) => Promise<Shape>;

/** `plan` checks the arguments now. What it returns runs when an action needs the columns. */
export function derive<U>(from: object, name: string, plan: (call: Call) => Build): DataFrame<U> {
  const [call, node] = begin(from, name);
  return crossing.wrap(node.next(call, [], plan(call)));
}

export function using<U>(
  from: object,
  name: string,
  list: (call: Call) => Expression[],
  apply: Apply,
): DataFrame<U> {
  const [call, node] = begin(from, name);
  const expressions = list(call);
  return crossing.wrap(node.next(call, expressions, (step, input) => apply(step, input, expressions)));
}

export function adding<U>(
  from: object,
  name: string,
  list: (call: Call) => [string, unknown][],
): DataFrame<U> {
  const [call, node] = begin(from, name);
  const added = list(call).map(
    ([key, column]) => [key, read.unsorted(call, columnNode(column, name))] as const,
  );
  return crossing.wrap(
    node.next(
      call,
      added.map(([, expression]) => expression),
      (step, input) => withColumns(step, input, added),
    ),
  );
}

export function renaming<U>(
  from: object,
  name: string,
  list: (call: Call) => [string, unknown][],
): DataFrame<U> {
  return derive(from, name, (call) => {
    const pairs = list(call).map(([old, to]) => [old, read.name(call, to)]);
    return (_, input) => {
      const names = new Map(
        pairs.flatMap(([old, to]) => named(input.fields, old).map((field) => [field, to])),
      );
      return rename(input, (field) => names.get(field));
    };
  });
}

export function slicing<U>(from: object, name: "limit" | "offset", count: number): DataFrame<U> {
  return derive(from, name, (call) => {
    const clause = `${name.toUpperCase()} ${call.whole(count, "the count", 0)}`;
    return (_, input) => slice(input, clause);
  });
}

export function grouping(from: object, kind: Grouping["kind"], columns: Columns): GroupedData {
  const [call, node] = begin(from, kind);
  return new GroupedData(node, { kind, keys: read.columns(call, columns, 0) });
}

export function pairing<U>(
  from: object,
  name: string,
  other: unknown,
  build: (step: Step, left: Shape, right: Shape) => Promise<Shape>,
): DataFrame<U> {
  return derive(from, name, (call) => {
    const right = nodeOf(call, other);
    return async (step, left) => build(step, left, await right.shape(step.binder));
  });
}

export function combining<U>(
  from: object,
  name: string,
  other: unknown,
  operator: SetOperator,
): DataFrame<U> {
  return pairing(from, name, other, (step, left, right) => byPosition(step, left, right, operator));
}
