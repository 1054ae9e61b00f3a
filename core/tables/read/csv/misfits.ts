/** Finds the rows with a value that its column's type would change. */
import type { Duck } from "../../../duck/engine.ts";
import { preview } from "../../../operators/operator.ts";
import type { BadRows } from "../text/findings.ts";
import type { Field } from "./plan.ts";
import type { Values } from "./values.ts";

const PAGE_ROWS = 10_000;
const REMEDY =
  "Give the column another type in schema, or check the options nullValues, dateFormat, decimalSeparator and units.";

type Found = [count: bigint, start: bigint, length: bigint, first: { at: number; text: string }];

/**
 * `rows` is an item of `FROM` over a rewritten file, and `allFit` a condition on it. `faults` has one entry for all
 * such rows, or with `isEach` one for each.
 */
export function misfits(
  fields: readonly Field[],
  values: Values,
  rows: string,
  textOf: (key: string) => string,
  duck: Duck,
  isEach = false,
): { allFit: string; faults: AsyncIterable<BadRows> } {
  const checks = fields.flatMap((field) => {
    const fits = values.fits(field, textOf(field.key));
    return fits === undefined ? [] : [{ field, fits: `CASE WHEN ${fits} THEN true ELSE false END` }];
  });
  const allFit = checks.map(({ fits }) => fits).join(" AND ") || "true";
  const which = checks.map(
    ({ field, fits }, at) => `WHEN NOT ${fits} THEN {'at': ${at}, 'text': ${textOf(field.key)}}`,
  );
  const all = `SELECT start::BIGINT AS start, length::BIGINT AS length, CASE ${which.join(" ")} END AS first
    FROM ${rows} WHERE NOT (${allFit})`;
  const faultOf = ([count, start, length, { at, text }]: Found): BadRows => ({
    at: Number(start),
    end: Number(start + length),
    count: Number(count),
    why: `has ${preview(text)} in the column ${checks[at].field.name}, which ${checks[at].field.type} cannot hold as it is`,
    remedy: REMEDY,
  });

  async function* faults(): AsyncGenerator<BadRows> {
    if (checks.length === 0) return;
    if (!isEach) {
      const [found] = await duck.all<Found>(
        `SELECT count(*), min(start), arg_min(length, start), arg_min(first, start) FROM (${all})`,
      );
      if (found[0] > 0) yield faultOf(found);
      return;
    }
    const table = duck.newName();
    const count = await duck
      .run(`CREATE TEMP TABLE ${table} AS ${all} LIMIT 0`)
      .then(() => duck.run(`INSERT INTO ${table} SELECT * FROM (${all}) ORDER BY start`));
    for (let from = 0; from < count; from += PAGE_ROWS) {
      const page = `rowid >= ${from} AND rowid < ${from + PAGE_ROWS}`;
      yield* (await duck.all<Found>(`SELECT 1::BIGINT, * FROM ${table} WHERE ${page} ORDER BY start`)).map(
        faultOf,
      );
    }
    await duck.run(`DROP TABLE ${table}`);
  }
  return { allFit, faults: faults() };
}
