/** Makes a frame's columns those of the table that it is added to: by name, and with no value changed. */
import { FanwiseError } from "../../../core/errors.ts";
import { foldName, quoteName, quoteText } from "../../../core/sql/text.ts";
import { type Column, parseType, type TypeTree } from "../../../core/sql/types.ts";

/** Within one of these a cast is tried, and each value is checked. */
const FAMILIES = [
  /^(U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL|BIGNUM)$/,
  /^(DATE|TIMESTAMP.*)$/,
  /^TIME(_NS)?$/,
  /^(VARCHAR|ENUM|UUID|JSON)$/,
];

/** A select list over the `given` columns. */
export function fitTo(table: readonly Column[], given: readonly Column[], folder: string): string[] {
  const find = (columns: readonly Column[], name: string): Column | undefined =>
    columns.find((column) => foldName(column.name) === foldName(name));
  const misfit = (fault: string): FanwiseError =>
    new FanwiseError(
      "BAD_ARGUMENT",
      `The rows do not fit the table in ${folder}: ${fault}, or overwrite the table.`,
    );
  const extra = given.filter(({ name }) => !find(table, name)).map(({ name }) => name);
  if (extra.length > 0) {
    throw misfit(
      `it has no column ${extra.join(", ")}. Its columns are ${table.map(({ name }) => name).join(", ")}. Select those`,
    );
  }
  return table.map(({ name, type }) => {
    const own = find(given, name);
    if (own === undefined) throw misfit(`they lack its column ${name}. Add it, as null if need be`);
    const value = quoteName(own.name);
    if (own.type === type) return `${value} AS ${quoteName(name)}`;
    const isAkin = areAkin(parseType(own.type), parseType(type));
    // Readers call a column that has only nulls text.
    if (!isAkin && own.type !== "VARCHAR")
      throw misfit(`its column ${name} is ${type}, not ${own.type}. Cast it`);
    const cast = `TRY_CAST(${value} AS ${type})`;
    const fits = isAkin
      ? `TRY_CAST(${cast} AS ${own.type}) IS NOT DISTINCT FROM ${value}`
      : `${value} IS NULL`;
    const fault = `The column ${name} of the table in ${folder} is ${type}, which cannot hold the ${own.type} `;
    const remedy = " as it is. Cast the column, or overwrite the table.";
    const refusal = `error(${quoteText(fault)} || left(CAST(${value} AS VARCHAR), 100) || ${quoteText(remedy)})`;
    return `CASE WHEN ${fits} THEN ${cast} ELSE ${refusal} END AS ${quoteName(name)}`;
  });
}

function areAkin(own: TypeTree, saved: TypeTree): boolean {
  if (own.kind === "scalar") {
    if (own.name === '"NULL"') return true;
    if (saved.kind !== "scalar") return false;
    return (
      own.name === saved.name || FAMILIES.some((family) => family.test(own.name) && family.test(saved.name))
    );
  }
  if (own.kind === "list") return saved.kind === "list" && areAkin(own.item, saved.item);
  if (own.kind === "map")
    return saved.kind === "map" && areAkin(own.key, saved.key) && areAkin(own.value, saved.value);
  if (saved.kind !== own.kind || saved.fields.length !== own.fields.length) return false;
  return own.fields.every(({ name, type }, at) => {
    const field = name
      ? saved.fields.find((each) => foldName(each.name) === foldName(name))
      : saved.fields[at];
    return field !== undefined && areAkin(type, field.type);
  });
}
