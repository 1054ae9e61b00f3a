/** One set of columns for many files: matched by name, in the order first met, and widened without loss. */
import { FanwiseError } from "../../../../core/errors.ts";
import { isFloat } from "../../../../core/sql/kinds.ts";
import { foldName } from "../../../../core/sql/text.ts";
import { type Column, parseType, printType, type TypeTree } from "../../../../core/sql/types.ts";
import type { FileSplit } from "../../../../core/stage.ts";
import type { Footer } from "./footer.ts";
import { digitsOf, UNTYPED, widen } from "./widen.ts";

/** A column's type in some of the files. */
interface Sighting {
  /** The first of those files that holds a value in it. */
  url?: string;
  /** The statistics show that a DOUBLE holds each of its integers. */
  fitsDouble: boolean;
}

export function settleColumns(files: readonly FileSplit[], footers: readonly Footer[]): Column[] {
  const found = new Map<string, { name: string; types: Map<string, Sighting> }>();
  for (const [at, footer] of footers.entries()) {
    for (const [position, { name, type }] of footer.columns.entries()) {
      const column = found.get(foldName(name)) ?? { name, types: new Map<string, Sighting>() };
      const sighting = column.types.get(type) ?? { fitsDouble: digitsOf(type)?.scale === 0 };
      found.set(foldName(name), column);
      column.types.set(type, sighting);
      if (holdsNothing(footer, position)) continue;
      sighting.url ??= files[at].url;
      sighting.fitsDouble &&= footer.groups.every(({ rows, chunks }) => {
        const { min, max, nulls } = chunks[position];
        return nulls === rows || (Number.isSafeInteger(Number(min)) && Number.isSafeInteger(Number(max)));
      });
    }
  }
  return [...found.values()].map(({ name, types }) => ({ name, type: typed(settleType(name, types)) }));
}

/** Writers guess the type of a column that has no value, so such a file has no say. */
export function holdsNothing({ groups }: Footer, position: number): boolean {
  return groups.every(({ rows, chunks }) => rows === 0 || chunks[position].nulls === rows);
}

function settleType(name: string, types: ReadonlyMap<string, Sighting>): string {
  const telling = [...types].filter(([, { url }]) => url !== undefined);
  if (telling.length <= 1)
    return telling[0]?.[0] ?? [...types.keys()].find((type) => type !== UNTYPED) ?? UNTYPED;
  // pandas writes integers as DOUBLE in any file where one of them is missing.
  const hasFloats = telling.some(([type]) => isFloat(type));
  const trees = telling.map(([type, { fitsDouble }]) => parseType(hasFloats && fitsDouble ? "DOUBLE" : type));
  return printType(
    trees.reduce((settled: TypeTree, tree, at) => {
      const wider = widen(settled, tree);
      if (wider) return wider;
      const other = Math.max(
        0,
        trees.findIndex((earlier) => !widen(earlier, tree)),
      );
      const [a, b] = [telling[other], telling[at]].map(([type, { url }]) => `${type} in ${url}`);
      throw new FanwiseError(
        "BAD_INPUT",
        `The column ${name} is ${a}, but ${b}, and no type holds both without loss. ` +
          "Read the two kinds of file apart, cast the column, and union them.",
      );
    }),
  );
}

/** No table can have a column without a type. DuckDB too makes it an INTEGER. */
function typed(type: string): string {
  const fill = (tree: TypeTree): TypeTree => {
    if (tree.kind === "scalar") return tree.text === UNTYPED ? parseType("INTEGER") : tree;
    if (tree.kind === "list") return { ...tree, item: fill(tree.item) };
    if (tree.kind === "map") return { ...tree, key: fill(tree.key), value: fill(tree.value) };
    return { ...tree, fields: tree.fields.map((field) => ({ ...field, type: fill(field.type) })) };
  };
  return type.includes(UNTYPED) ? printType(fill(parseType(type))) : type;
}

const positionsBySchema = new WeakMap<Footer["columns"], ReadonlyMap<string, number>>();

/** Where a file has one of the table's columns, if it has it. */
export function positionIn({ columns }: Footer, name: string): number | undefined {
  let positions = positionsBySchema.get(columns);
  if (positions === undefined) {
    positions = new Map(columns.map((column, at) => [foldName(column.name), at]));
    positionsBySchema.set(columns, positions);
  }
  return positions.get(foldName(name));
}
