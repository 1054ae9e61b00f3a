/** Which `name=value` folders an `overwritePartitions` means. */
import { FanwiseError } from "../../core/errors.ts";
import { foldName } from "../../core/sql/text.ts";
import { parseFolderName } from "../../core/tables/folder-names.ts";
import type { Manifest, SavedTable } from "./manifest.ts";

const NUMBER = /^([+-]?)(?=\.?\d)(\d*)\.?(\d*)(?:e([+-]?\d+))?$/i;
const DAY = /^(\d{4})-(\d\d?)-(\d\d?)(?:[ T]|$)/;
const TIME = /^(\d\d?):(\d\d)(?::(\d\d)(?:\.(\d+))?)?(?:Z|\+00(?::?00)?)?$/;

/** The same for files in the same folders. By value, as other tools escape more characters than we do. */
export function foldersKey(path: string, table: SavedTable | undefined, isLoose = false): string {
  const typeOf = (name: string): string =>
    (isLoose ? table?.columns.find((column) => foldName(column.name) === foldName(name))?.type : undefined) ??
    "VARCHAR";
  const folders = path.split("/").slice(0, -1).slice(0, table?.partitionBy.length).map(parseFolderName);
  return JSON.stringify(
    folders.map((each) => each && [foldName(each.name), valueKey(each.value, typeOf(each.name))]),
  );
}

/**
 * A write of the number 1 cannot tell whether `month=01` is its folder, or that of some text. To keep it could leave
 * stale rows beside the new, and to delete it could lose others.
 */
export function checkSpeltAlike(
  { folder, files, table }: Pick<Manifest, "files" | "table"> & { readonly folder: string },
  foreign: readonly string[],
): void {
  const written = new Map(files.map(({ name }) => [foldersKey(name, table, true), name]));
  const exact = new Set(files.map(({ name }) => foldersKey(name, table)));
  for (const path of foreign) {
    const own = written.get(foldersKey(path, table, true));
    if (own === undefined || exact.has(foldersKey(path, table))) continue;
    throw new FanwiseError(
      "BAD_ARGUMENT",
      `${folder} has ${path}, and this write spells that folder ${own.replace(/[^/]*$/, "")}. Nothing of it was kept. ` +
        "Write the column as text in the spelling that is there, as with lpad or strftime, or delete that folder.",
    );
  }
}

/**
 * The same for all common spellings of one value in a folder's name, such as `01` and `1` in a column of numbers.
 * Text is equal only to itself, and so is whatever cannot be read as its type.
 */
function valueKey(text: string | null, type: string): string | null {
  if (text === null) return null;
  if (type === "BOOLEAN") return text.toLowerCase();
  if (/^(U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\(.*)$/.test(type))
    return numberKey(text) ?? text;
  if (type === "TIME") return timeKey(text) ?? text;
  return (/^(DATE|TIMESTAMP)/.test(type) ? instantKey(text) : undefined) ?? text;
}

/** By its digits, since a `number` would make neighbours of 17 digits equal. */
function numberKey(text: string): string | undefined {
  const match = NUMBER.exec(text);
  if (match === null) return undefined;
  const [, sign, whole, fraction, exponent = "0"] = match;
  const digits = (whole + fraction).replace(/^0+/, "");
  const point = digits === "" ? 0 : digits.length - fraction.length + Number(exponent);
  return `${sign === "-" ? "-" : ""}0.${digits.replace(/0+$/, "")}e${point}`;
}

function instantKey(text: string): string | undefined {
  const match = DAY.exec(text);
  const time = match && timeKey(text.slice(match[0].length) || "0:00");
  return match && time ? `${match.slice(1).map(Number).join("-")} ${time}` : undefined;
}

function timeKey(text: string): string | undefined {
  const match = TIME.exec(text);
  if (match === null) return undefined;
  const [, hours, minutes, seconds = "00", fraction = ""] = match;
  return `${Number(hours)}:${minutes}:${seconds}.${fraction.replace(/0+$/, "")}`;
}
