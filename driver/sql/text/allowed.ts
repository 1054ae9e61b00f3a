/** What the user's SQL may call. It reads only the inputs that it names, and changes nothing. */
import { foldName } from "../../../core/sql/text.ts";
import { READ_FUNCTIONS } from "./read-call.ts";
import { sqlError } from "./tree.ts";

/** These make their rows from their arguments alone. */
const TABLE_FUNCTIONS = [
  "generate_series",
  "json_each",
  "json_tree",
  "range",
  "repeat",
  "repeat_row",
  "unnest",
];

/** Of all scalar functions and macros, these read the settings or the catalog, or change something. */
const REFUSED_FUNCTIONS = new Set([
  ...[
    "current_query",
    "current_setting",
    "getvariable",
    "get_block_size",
    "index_key",
    "json_serialize_plan",
  ],
  ...["pg_get_constraintdef", "pg_get_viewdef", "currval", "nextval", "setval", "setseed", "write_log"],
]);

export function checkTableFunction(name: string): void {
  if (TABLE_FUNCTIONS.includes(foldName(name))) return;
  throw sqlError(
    `The table function ${name} is not allowed: a query reads only the tables and files that it names. ` +
      `It may call ${[...READ_FUNCTIONS.keys(), ...TABLE_FUNCTIONS].join(", ")}.`,
  );
}

export function checkFunction(name: string): void {
  checkNotReserved(name);
  if (!REFUSED_FUNCTIONS.has(foldName(name))) return;
  throw sqlError(
    `The function ${name} is not allowed: it reads or changes the state of one database, and each task has its own.`,
  );
}

export function checkNotReserved(name: string): void {
  if (!foldName(name).startsWith("fanwise_")) return;
  throw sqlError(
    `The name ${name} is not allowed: names that start with fanwise_ are reserved for the engine.`,
  );
}
