/** The buckets of a saved table, and those in which a filter can find rows. */
import type { Duck } from "../../../core/duck/engine.ts";
import { bucketSql, registerMurmur3 } from "../../../core/duck/murmur3.ts";
import { nameAt } from "../../../core/sql/text.ts";
import type { Column } from "../../../core/sql/types.ts";
import type { Listing } from "../../catalog/list-paths.ts";
import type { ColumnTest, Predicate } from "./source.ts";

/** Combinations of constants that are hashed to choose buckets. More would hit nearly all of them. */
const KEYS_MAX = 10_000;

export interface Buckets {
  /** With the types that were hashed. */
  readonly keys: readonly Column[];
  readonly count: number;
  /** The bucket of each file, by its URL. */
  readonly ofFile: ReadonlyMap<string, number>;
}

/** Only a listing that is one whole table has them: of any other file, nobody knows what it holds. */
export function savedBuckets({ whole, files }: Listing): Buckets | undefined {
  const { bucketing, columns = [] } = whole?.table ?? {};
  return (
    bucketing && {
      keys: bucketing.columns.flatMap((name) => columns.filter((column) => column.name === name)),
      count: bucketing.count,
      ofFile: new Map(files.map(({ url, bucket }) => [url, bucket as number])),
    }
  );
}

/** Resolves to `undefined` unless the predicates pin every key to constants. `positions` are those of the keys. */
export async function wantedBuckets(
  { keys, count }: Buckets,
  positions: readonly number[],
  predicates: readonly Predicate[],
  duck: Duck,
): Promise<ReadonlySet<number> | undefined> {
  const lists: string[] = [];
  let combinations = 1;
  for (const [at, { type }] of keys.entries()) {
    const constants = predicates
      .map(({ columns, test }) => (columns[0] === positions[at] ? constantsOf(test) : undefined))
      .find((values) => values !== undefined);
    if (constants === undefined || (combinations *= constants.length) > KEYS_MAX) return undefined;
    lists.push(
      `(VALUES ${constants.map((value) => `(CAST(${value} AS ${type}))`).join(", ")}) AS k${at}(${nameAt(at)})`,
    );
  }
  registerMurmur3(duck);
  const bucket = bucketSql(
    keys.map(({ type }, at) => ({ sql: nameAt(at), type })),
    count,
  );
  const rows = await duck.all(`SELECT DISTINCT ${bucket} FROM ${lists.join(", ")}`);
  return new Set(rows.map(([number]) => Number(number)));
}

function constantsOf(test: ColumnTest | undefined): readonly string[] | undefined {
  if (test?.kind === "=") return [test.value];
  if (test?.kind === "in") return test.values.length > 0 ? test.values : undefined;
  return test?.kind === "isNull" ? ["NULL"] : undefined;
}
