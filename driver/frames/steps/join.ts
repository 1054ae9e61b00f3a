import type { Expression } from "../../../core/api/columns/expression.ts";
import { quoteName } from "../../../core/sql/text.ts";
import { fieldNamed } from "../names.ts";
import type { Step } from "../node.ts";
import { FrameScope } from "../scope.ts";
import {
  allFields,
  type Field,
  keyMaker,
  keysOf,
  printRows,
  type Shape,
  standIn,
  underNames,
} from "../shape.ts";
import { printCondition } from "./rows.ts";

export type JoinKind = "INNER" | "LEFT" | "RIGHT" | "FULL" | "SEMI" | "ANTI";

/** Spark's spellings, in lower case and without underscores. */
export const JOIN_KINDS: ReadonlyMap<string, JoinKind> = new Map(
  Object.entries({
    INNER: ["inner", "cross"],
    LEFT: ["left", "leftouter"],
    RIGHT: ["right", "rightouter"],
    FULL: ["full", "fullouter", "outer"],
    SEMI: ["semi", "leftsemi"],
    ANTI: ["anti", "leftanti"],
  }).flatMap(([kind, spellings]) => spellings.map((spelling) => [spelling, kind as JoinKind])),
);

/** With both, one string was given. It is a name if a side has such a column, and else SQL. */
export interface JoinOn {
  readonly names?: readonly string[];
  readonly condition?: Expression;
}

/** The columns of both sides next to each other, each with a key of its own. */
interface Pair extends Shape {
  readonly left: Shape;
  readonly right: Shape;
  /** The `FROM` of a join on `condition`, which has at least the columns of `wanted`. */
  from(kind: JoinKind, condition: string, wanted: Iterable<string>): string;
}

export async function join(
  step: Step,
  left: Shape,
  right: Shape,
  kind: JoinKind,
  { names, condition }: JoinOn,
): Promise<Shape> {
  const isName = (text: string): boolean =>
    (/^[\p{L}_][\p{L}\p{N}_]*$/u.test(text) && !/^(true|false)$/i.test(text)) ||
    [left, right].some(({ fields }) => fields.some(({ name }) => name.toLowerCase() === text.toLowerCase()));
  if (names && (condition === undefined || isName(names[0])))
    return joinByNames(step, pairOf(left, right), kind, names);
  let pair = pairOf(left, right);
  if (condition === undefined) return joined(pair, kind, "true", []);
  let scope = new FrameScope(step, pair, { isJoin: true });
  let sql = await printCondition(scope, condition).catch((error: unknown) =>
    scope.needs ? "" : Promise.reject(error),
  );
  if (scope.needs) {
    const named = (side: Shape): Shape => ({ ...underNames(side, true), owner: side.owner });
    scope = new FrameScope(step, (pair = pairOf(named(left), named(right))), { isJoin: true });
    sql = await printCondition(scope, condition);
  }
  return joined(pair, kind, sql, [...scope.used.keys()]);
}

/** As in Spark, the named columns come first, once each. */
async function joinByNames(step: Step, pair: Pair, kind: JoinKind, names: readonly string[]): Promise<Shape> {
  const keys = names.map((name) => [fieldNamed(pair.left, name), fieldNamed(pair.right, name)]);
  const sides = keys.map((both) => keysOf(both).map(quoteName));
  const condition = sides.map(([a, b]) => `${a} = ${b}`).join(" AND ") || "true";
  const merged = sides.map(([a, b]) => `coalesce(${a}, ${b})`);
  const list = kind === "FULL" ? [...merged, 1].join(", ") : "1";
  const columns = await step.describe(
    `SELECT ${list} FROM ${standIn([...new Set(keys.flat())])} WHERE ${condition}`,
  );
  const newKey = keyMaker(allFields(pair));
  const first = keys.map(([a, b], at): Field =>
    kind === "FULL"
      ? { name: a.name, type: columns[at].type, key: newKey(a.name) }
      : kind === "RIGHT"
        ? b
        : a,
  );
  const shape = joined(pair, kind, condition, keysOf(keys.flat()));
  const named = new Set(keys.flat());
  const behind = shape.fields.filter((field) => named.has(field) && !first.includes(field));
  return {
    ...shape,
    fields: [...first, ...shape.fields.filter((field) => !named.has(field))],
    hidden: [behind.map((field) => ({ ...field, isJoinKey: true })), ...shape.hidden],
    block(wanted) {
      const block = shape.block(wanted);
      for (const [at, { key }] of first.entries())
        if (kind === "FULL" && wanted.has(key)) block.computed.set(key, merged[at]);
      return block;
    },
  };
}

function joined(pair: Pair, kind: JoinKind, condition: string, used: readonly string[]): Shape {
  const isFilter = kind === "SEMI" || kind === "ANTI";
  const { fields, hidden } = isFilter ? pair.left : pair;
  return {
    fields,
    hidden,
    inputs: pair.inputs.slice(0, isFilter ? 1 : 2),
    block: (wanted) => ({
      from: pair.from(kind, condition, [...wanted, ...used]),
      where: [],
      computed: new Map(),
    }),
  };
}

function pairOf(left: Shape, given: Shape): Pair {
  const newKey = keyMaker(allFields(left));
  const keys = new Map([...new Set(keysOf(allFields(given)))].map((key) => [key, newKey(key)]));
  const rekey = (fields: readonly Field[]): Field[] =>
    fields.map((field) => ({ ...field, key: keys.get(field.key) as string }));
  const right = { ...given, fields: rekey(given.fields), hidden: given.hidden.map(rekey) };
  const leftKeys = [...new Set(keysOf(allFields(left)))];
  const levels = Math.max(left.hidden.length, right.hidden.length);
  return {
    left,
    right,
    fields: [...left.fields, ...right.fields],
    hidden: Array.from({ length: levels }, (_, at) => [
      ...(left.hidden[at] ?? []),
      ...(right.hidden[at] ?? []),
    ]),
    inputs: [{ shape: left }, { shape: given, keys }],
    block: left.block,
    from(kind, condition, wanted) {
      const needed = new Set(wanted);
      const own = [...keys].filter(([, key]) => needed.has(key));
      const a = `(${printRows(
        left,
        leftKeys.filter((key) => needed.has(key)),
      )}) AS fanwise_left`;
      const b = `(${printRows(
        given,
        own.map(([old]) => old),
        own.map(([, key]) => key),
      )}) AS fanwise_right`;
      return kind === "INNER" && condition === "true"
        ? `${a} CROSS JOIN ${b}`
        : `${a} ${kind} JOIN ${b} ON ${condition}`;
    },
  };
}
