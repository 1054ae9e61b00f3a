/** The option `escapeFormulas`. It changes the rows before they are placed, so the manifest says what the files hold. */
import { foldName, quoteName, subquery } from "../../../core/sql/text.ts";
import { holdsText } from "../../../core/tables/write/formats.ts";
import { escapeFormula, escapeFormulaSql } from "../../../core/tables/write/formulas.ts";
import type { Frame } from "../frame.ts";
import type { Layout } from "./layout.ts";

/** The columns of `partitionBy` stay as they are, since no file holds them. */
export function withoutFormulas(frame: Frame, { partitionBy }: Layout): Frame {
  return {
    label: frame.label,
    async sql(binder) {
      const items = (await binder.columnsOf(frame)).map(({ name, type }) => {
        const column = quoteName(name);
        if (isAmong(partitionBy, name)) return column;
        const value = holdsText(type) ? escapeFormulaSql(`CAST(${column} AS VARCHAR)`) : column;
        return `${value} AS ${quoteName(escapeFormula(name))}`;
      });
      return `SELECT ${items.join(", ")} FROM ${subquery(await binder.sqlOf(frame), [])}`;
    },
  };
}

/** With the names that `withoutFormulas` gives. */
export function layoutWithoutFormulas({ partitionBy, bucketing, sortBy }: Layout): Layout {
  const renamed = (name: string): string => (isAmong(partitionBy, name) ? name : escapeFormula(name));
  return {
    partitionBy,
    bucketing: bucketing && { ...bucketing, columns: bucketing.columns.map(renamed) },
    sortBy: sortBy.map(renamed),
  };
}

function isAmong(names: readonly string[], name: string): boolean {
  return names.some((each) => foldName(each) === foldName(name));
}
