import { FanwiseError, hasCode } from "../../core/errors.ts";
import { INFERRED_COLUMNS_MAX } from "../../core/limits.ts";
import { preview } from "../../core/operators/operator.ts";
import { INTEGER_TYPES } from "../../core/sql/numbers.ts";
import type { ValueKind } from "../../core/sql/record-kinds.ts";
import { mergeShape, noShape, type Shape } from "../../core/sql/shape.ts";
import { foldName, quoteName } from "../../core/sql/text.ts";
import type { Column } from "../../core/sql/types.ts";
import type { Label } from "../../core/stage.ts";
import type { Survey } from "../plan/facts.ts";
import { extend, type Fragment } from "../plan/fragment.ts";
import { builtin } from "../plan/plan.ts";

const SIMPLE_TYPES = { boolean: "BOOLEAN", string: "VARCHAR", date: "TIMESTAMP", bytes: "BLOB" };

/** The columns that hold every record of a dataset without loss. As in Spark, arrays give `_1`, `_2` and so on. */
export async function inferColumns(records: Fragment, survey: Survey, label: Label): Promise<Column[]> {
  const surveying = { ...label, name: `columns for ${label.name}` };
  const shapes = await survey(
    extend(records, { kind: "partition", fn: builtin("shape"), inParts: true }, surveying, false),
    surveying,
  );
  const shape = (shapes as Shape[]).reduce(mergeShape, noShape());
  const kind = kindOf(shape, "value");
  if (kind === "list" && shape.rest)
    throw unfit(
      `A record has more than ${INFERRED_COLUMNS_MAX} items. Put it in an object, to make it one column`,
    );
  if (kind !== undefined && kind !== "object" && kind !== "list")
    return [{ name: "value", type: typeOf(shape, "value") }];
  const columns = kind === "list" ? positionsOf(shape, "") : fieldsOf(shape, "");
  if (columns.length > 0) return columns;
  throw new FanwiseError(
    "EMPTY_DATASET",
    `${label.name} cannot find columns in a dataset with no values. Give it a schema, as in toDF({ id: "BIGINT" }).`,
  );
}

function typeOf(shape: Shape, path: string): string {
  const kind = kindOf(shape, path);
  switch (kind) {
    case undefined:
      return "VARCHAR";
    case "number":
      return numberType(shape, path);
    case "list":
      return listType(shape, path);
    case "map":
      return `MAP(${typeOf(shape.key ?? noShape(), `${path}'s key`)}, ${typeOf(shape.value ?? noShape(), `${path}[]`)})`;
    case "object":
      // Parquet has no struct without fields.
      return shape.fields.size === 0 ? "JSON" : structType(fieldsOf(shape, `${path}.`));
    case "other":
      throw unfit(
        `The column ${path} holds ${shape.kinds.other}, which SQL has no type for. Convert it in a map`,
      );
    default:
      return SIMPLE_TYPES[kind];
  }
}

function kindOf({ kinds }: Shape, path: string): ValueKind | undefined {
  const [first, second] = Object.values(kinds);
  if (second !== undefined) throw mixed(path, first, second);
  return Object.keys(kinds)[0] as ValueKind | undefined;
}

function numberType({ float, long, least, most }: Shape, path: string): string {
  if (float !== undefined && long !== undefined) throw mixed(path, float, long);
  if (float !== undefined) return "DOUBLE";
  const fits = (name: string): boolean => {
    const range = INTEGER_TYPES.get(name);
    return range !== undefined && least >= range.least && most <= range.most;
  };
  return ["BIGINT", "HUGEINT"].find(fits) ?? "BIGNUM";
}

/** `["a", 1]`, as a join gives, is no list to SQL. It becomes a struct with the fields `_1` and `_2`. */
function listType(shape: Shape, path: string): string {
  try {
    return `${typeOf([...shape.items, shape.rest ?? noShape()].reduce(mergeShape, noShape()), `${path}[]`)}[]`;
  } catch (error) {
    if (!hasCode(error, "BAD_RECORD") || shape.rest || shape.items.length < 2) throw error;
    return structType(positionsOf(shape, `${path}.`));
  }
}

function positionsOf({ items }: Shape, prefix: string): Column[] {
  return items.map((item, at) => ({ name: `_${at + 1}`, type: typeOf(item, `${prefix}_${at + 1}`) }));
}

function fieldsOf({ fields }: Shape, prefix: string): Column[] {
  const taken = new Map<string, string>();
  return [...fields].map(([name, field]) => {
    const twin = taken.get(foldName(name));
    if (twin !== undefined)
      throw unfit(
        `The keys ${prefix}${twin} and ${prefix}${name} are one name to SQL, which ignores case. Rename one in a map`,
      );
    if (name === "" || /[\0\p{Surrogate}]/u.test(name))
      throw unfit(`The key ${preview(prefix + name)} cannot be a name in SQL. Rename it in a map`);
    taken.set(foldName(name), name);
    return { name, type: typeOf(field, prefix + name) };
  });
}

function structType(fields: readonly Column[]): string {
  return `STRUCT(${fields.map(({ name, type }) => `${quoteName(name)} ${type}`).join(", ")})`;
}

function mixed(path: string, first: string, second: string): FanwiseError {
  return unfit(
    `The column ${path} holds both ${first} and ${second}, and no type keeps both. Convert one in a map`,
  );
}

function unfit(fault: string): FanwiseError {
  return new FanwiseError("BAD_RECORD", `${fault}, or give toDF a schema.`);
}
