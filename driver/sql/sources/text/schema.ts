/** The option `schema`, which may name columns of folders beside those of files. */
import type { Duck } from "../../../../core/duck/engine.ts";
import { foldName } from "../../../../core/sql/text.ts";
import type { Column } from "../../../../core/sql/types.ts";
import type { FormatOptions } from "../../../../core/stage.ts";
import { checkedSchema } from "../../text/index.ts";
import type { JsonOptions } from "../text-options.ts";
import { checked, JSON_CHECKS } from "./check-options.ts";

export async function schemaIn(
  { schema }: FormatOptions,
  duck: Duck,
): Promise<readonly Column[] | undefined> {
  const options = checked<Pick<JsonOptions, "schema">>({ schema }, { schema: JSON_CHECKS.schema });
  return options.schema === undefined ? undefined : checkedSchema(duck, options.schema);
}

/** Without the columns that are in the names of folders and not in the files. At least one is left. */
export function ownColumns(
  schema: readonly Column[],
  inFolders: readonly string[],
  isInFiles: (name: string) => boolean,
): readonly Column[] {
  const folded = new Set(inFolders.map(foldName));
  const own = schema.filter(({ name }) => !folded.has(foldName(name)) || isInFiles(name));
  return own.length > 0 ? own : schema;
}
