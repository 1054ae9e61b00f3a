import type { Duck } from "../../../../core/duck/engine.ts";
import { quoteText } from "../../../../core/sql/text.ts";
import { stopClock } from "./clock.ts";
import type { JsonOp } from "./json.ts";

/** The other optimisers reason from the rows of the tables, and a stand-in has none. Each list is tried in turn. */
const OPTIMISERS = [
  [
    "expression_rewriter",
    "filter_pullup",
    "filter_pushdown",
    "cte_filter_pusher",
    "deliminator",
    "cte_inlining",
  ],
  ["filter_pushdown"],
  [],
];

/** Strings, to pass over them, and numbers, since DuckDB writes some that `JSON.parse` refuses or rounds. */
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|-?(?:\d[\d.eE+-]*|NAN|Infinity)/g;

let allOptimisers: string[] | undefined;

/** Ever plainer plans of a query that binds, or only the plainest. There may be none. */
export async function* boundPlans(
  duck: Duck,
  sql: string,
  now: Date,
  isPlain: boolean,
): AsyncGenerator<JsonOp> {
  allOptimisers ??= (await duck.all<[string]>("SELECT name FROM duckdb_optimizers()")).flat();
  const [before, after] = stopClock(sql, now);
  for (const wanted of OPTIMISERS.slice(isPlain ? -1 : 0)) {
    const disabled = allOptimisers.filter((name) => !wanted.includes(name));
    // In one go, so that no other statement comes between.
    const [, [[text]]] = await Promise.all([
      duck.run([...before, `SET disabled_optimizers = ${quoteText(disabled.join())}`].join("; ")),
      duck.all<[string | null]>(
        `SELECT json_serialize_plan($1::VARCHAR, optimize := ${wanted.length > 0}, skip_null := true)::VARCHAR`,
        [sql],
      ),
      duck.run(["RESET disabled_optimizers", ...after].join("; ")),
    ]);
    const exact = text?.replace(TOKEN, (token) => (/^-?(\d{16,}$|[NI])/.test(token) ? `"${token}"` : token));
    const { plans } = JSON.parse(exact || "{}") as { plans?: JsonOp[] };
    if (plans?.length === 1) yield plans[0];
  }
}
