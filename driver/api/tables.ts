/** Named tables. Each is a saved DataFrame in a folder of the store's `tables/`, and exists while it has a manifest. */
import { FanwiseError } from "../../core/errors.ts";
import { TABLE_NAME_BYTES_MAX } from "../../core/limits.ts";
import { foldName } from "../../core/sql/text.ts";
import type { Label } from "../../core/stage.ts";
import { joinUrl, nameOf, parentOf } from "../../core/store/url.ts";
import { preview } from "../../core/operators/operator.ts";
import type { TableFormatName } from "../../core/tables/read/index.ts";
import { dropFolder } from "../catalog/drop.ts";
import { MANIFEST_NAME, readManifest } from "../catalog/manifest.ts";
import type { Session } from "../session.ts";
import type { TableRead } from "../sql/sources/source.ts";
import { didYouMean } from "../suggest.ts";

const TABLES_FOLDER = "tables";

/** Rejects with `INPUT_NOT_FOUND` if there is no such table. */
export async function tableRead(session: Session, name: string, label: Label): Promise<TableRead> {
  const folder = tableFolder(session, name);
  const format = await session.see(label, ["format", name], async () => {
    const manifest = (await readManifest(folder, session.store))?.manifest;
    return manifest?.table && (manifest.format as TableFormatName);
  });
  if (format === undefined) {
    const names = await listTables(session, label);
    throw new FanwiseError(
      "INPUT_NOT_FOUND",
      `There is no table ${name} in the store ${session.run.store}. ` +
        (names.length > 0 ? `Its tables are ${names.join(", ")}.` : "Save one with write.saveAsTable().") +
        ` ${didYouMean(name, names)}`.trimEnd(),
    );
  }
  return { format, paths: [`${folder}/`], cwd: process.cwd(), options: {}, label, tableName: name };
}

export async function hasTable(session: Session, name: string, label: Label): Promise<boolean> {
  if (!isTableName(name)) return false;
  const url = joinUrl(tableFolder(session, name), MANIFEST_NAME);
  return session.see(label, ["has", name], async () => (await session.store.head(url)) !== undefined);
}

/** In lower case, and in order. */
export function listTables(session: Session, label: Label): Promise<string[]> {
  return session.see(label, "tables", () => tablesIn(session));
}

async function tablesIn(session: Session): Promise<string[]> {
  const root = joinUrl(session.run.store, TABLES_FOLDER);
  const names: string[] = [];
  for await (const { url } of session.store.list(root, (folder) => parentOf(folder) !== root)) {
    if (nameOf(url) !== MANIFEST_NAME || parentOf(parentOf(url)) !== root) continue;
    const name = nameOfFolder(nameOf(parentOf(url)));
    if (name !== undefined) names.push(name);
  }
  return names.sort();
}

/** Resolves to false if there was no such table. */
export async function dropTable(session: Session, name: string, label: Label): Promise<boolean> {
  const folder = tableFolder(session, name);
  const existed = await hasTable(session, name, label);
  await session.see(label, "drop", async () => {
    session.journal?.reads.keep(folder);
    await session.journal?.announce();
    await dropFolder(folder, session.store, session.isRehearsal);
  });
  return existed;
}

export function tableFolder(session: Session, name: string): string {
  if (isTableName(name)) return joinUrl(session.run.store, TABLES_FOLDER, folderOfName(name));
  throw new FanwiseError(
    "BAD_ARGUMENT",
    `${preview(name)} cannot be the name of a table. Use up to ${TABLE_NAME_BYTES_MAX} letters, digits, spaces and ` +
      "the signs _ - and . (not first). To save to a path, use write.parquet(path).",
  );
}

function isTableName(name: unknown): name is string {
  return (
    typeof name === "string" &&
    /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_. -]*$/u.test(name) &&
    Buffer.byteLength(name) <= TABLE_NAME_BYTES_MAX
  );
}

/** Letters beyond ASCII are escaped: SQL tells their cases apart, and some file systems do not. */
function folderOfName(name: string): string {
  return encodeURIComponent(foldName(name));
}

function nameOfFolder(folder: string): string | undefined {
  try {
    const name = decodeURIComponent(folder);
    return isTableName(name) && folderOfName(name) === folder ? name : undefined;
  } catch {
    return undefined;
  }
}
