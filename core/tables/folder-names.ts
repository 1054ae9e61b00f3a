/**
 * Hive's `name=value` folders, as Spark names them. Spark files the empty string, and text that spells the marker
 * for null, under null. Here they are `name=` and the marker with its first character escaped.
 */
const NULL_MARKER = "__HIVE_DEFAULT_PARTITION__";

// eslint-disable-next-line no-control-regex
const SPECIAL = /[\x00-\x1f"#%'*/:=?[\\\]^{\x7f]/g;

export interface FolderValue {
  readonly name: string;
  /** Text that a cast turns into the column's type. */
  readonly value: string | null;
}

/** Always one name in a path, and never `.`, `..` or a hidden one. */
export function folderName(name: string, value: string | null): string {
  const text =
    value === null ? NULL_MARKER : value.replace(value === NULL_MARKER ? /^_/ : SPECIAL, escapeCharacter);
  return `${name.replace(SPECIAL, escapeCharacter).replace(/^[_.]/, escapeCharacter)}=${text}`;
}

/** Gives `undefined` for a folder with any other kind of name. */
export function parseFolderName(folder: string): FolderValue | undefined {
  const at = folder.indexOf("=");
  if (at <= 0) return undefined;
  const text = folder.slice(at + 1);
  return { name: unescapeText(folder.slice(0, at)), value: text === NULL_MARKER ? null : unescapeText(text) };
}

/** Spark's text for a value, from DuckDB's. A cast turns either into the value. */
export function folderText(text: string, type: string): string {
  if (type === "TIMESTAMP WITH TIME ZONE") return text.replace(/\+00$/, "");
  if (type !== "DOUBLE" && type !== "FLOAT") return text;
  const value = Number(text.replace("inf", "Infinity"));
  if (!Number.isFinite(value)) return String(value);
  if (value === 0) return text;
  // As Java prints it.
  const isPlain = Math.abs(value) >= 1e-3 && Math.abs(value) < 1e7;
  const [digits, exponent] = (isPlain ? String(value) : value.toExponential()).split("e");
  return `${digits}${digits.includes(".") ? "" : ".0"}${isPlain ? "" : `E${Number(exponent)}`}`;
}

function escapeCharacter(character: string): string {
  return `%${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`;
}

/** DuckDB and Arrow also escape the bytes of UTF-8. As in Hive, a `%` that starts no escape stands for itself. */
function unescapeText(text: string): string {
  return text.replace(/(?:%[0-9a-f]{2})+/gi, (escapes) => {
    try {
      return decodeURIComponent(escapes);
    } catch {
      return Buffer.from(escapes.replaceAll("%", ""), "hex").toString("latin1");
    }
  });
}
