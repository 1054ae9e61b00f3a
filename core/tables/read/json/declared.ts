/** The places that a schema gives to a row, and what each takes. */
import { isInteger, isNumber } from "../../../sql/kinds.ts";
import { INTEGER_TYPES } from "../../../sql/numbers.ts";
import { type Column, parseType, printType, type TypeTree } from "../../../sql/types.ts";
import { exactPattern, EXPONENT_MAX, EXPONENTIAL, isFixedPoint, isTemporal } from "../text/exact.ts";
import { NO_TIME, stringBits } from "./scalars.ts";
import { ARRAY, BOOLEAN, type Declared, Node, NUMBER, OBJECT, STRING } from "./shape.ts";

const ANY = -1;

/** Values that fanwise wrote are known to fit. */
export function declaredRow(columns: readonly Column[], isSaved: boolean): Node {
  const nodeOf = (tree: TypeTree, column: string, node = new Node()): Node => {
    const type = printType(tree);
    if (tree.kind === "list") node.item = nodeOf(tree.item, column);
    if (tree.kind === "map") node.values = nodeOf(tree.value, column);
    if (tree.kind === "struct")
      for (const { name, type } of tree.fields) nodeOf(type, column, add(node, name));
    const kinds = tree.kind === "list" ? ARRAY : tree.kind === "map" || tree.kind === "struct" ? OBJECT : ANY;
    node.declared = {
      column,
      type,
      kinds: ANY,
      ...(isSaved ? {} : tree.kind === "scalar" ? scalar(type) : { kinds }),
    };
    node.quotesNumbers = type === "VARCHAR" || type === "BIGNUM" || (isSaved && type.startsWith("DECIMAL"));
    node.keepsText = type === "JSON" ? "always" : type === "VARCHAR" ? "nested" : undefined;
    return node;
  };
  const row = new Node(true);
  for (const { name, type } of columns) nodeOf(parseType(type), name, add(row, name));
  row.declared = { column: "", type: "", kinds: OBJECT };
  return row;
}

function add(node: Node, key: string): Node {
  const field = { key, node: new Node(), spelling: Buffer.from(JSON.stringify(key)), seenIn: -1 };
  node.fields.set(key, field);
  return field.node;
}

function scalar(type: string): Partial<Declared> {
  if (type === "BOOLEAN") return { kinds: BOOLEAN | STRING, fits: (text) => /^(true|false)$/i.test(text) };
  if (!isNumber(type) && !isTemporal(type)) return {};
  const exact = new RegExp(`^(?:${exactPattern(type) ?? ".*"})$`);
  const holds = rangeTest(type);
  const fits = (text: string): boolean => exact.test(text) && holds(text);
  if (isTemporal(type)) return { kinds: STRING, fits, isDated: type !== "TIME" };
  if (!isFixedPoint(type)) return { kinds: NUMBER | STRING, fits };
  return {
    kinds: NUMBER | STRING,
    fits: (text) => fits(writtenOut(text)),
    rewritten: isInteger(type)
      ? (text) => (/^-?[1-9]\d*$/.test(text) ? text : String(whole(writtenOut(text))))
      : (text) => `"${writtenOut(text)}"`,
  };
}

const HAS_EXPONENT = new RegExp(EXPONENTIAL);
const ZEROS = "0".repeat(EXPONENT_MAX);

/** With the point moved in place of an exponent. */
function writtenOut(text: string): string {
  const parts = HAS_EXPONENT.exec(text);
  if (parts === null) return text;
  const [, sign, before, after, exponent] = parts;
  const [digits, point] = [ZEROS + before + after + ZEROS, EXPONENT_MAX + before.length + Number(exponent)];
  return `${sign}0${digits.slice(0, point).replace(/^0+/, "")}.${digits.slice(point).replace(/0+$/, "")}`;
}

function rangeTest(type: string): (text: string) => boolean {
  if (isTemporal(type))
    return (text) => !/^\d{4}-\d\d-\d\d/.test(text) || stringBits(text.slice(0, 10)) !== NO_TIME;
  const decimal = /(\d+),(\d+)/.exec(type);
  if (decimal)
    return (text) =>
      (whole(text) < 0n ? -whole(text) : whole(text)) < 10n ** BigInt(+decimal[1] - +decimal[2]);
  const integer = INTEGER_TYPES.get(type);
  if (integer === undefined)
    return (text) => /^ *[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|nan|inf(inity)?) *$/i.test(text);
  return (text) => whole(text) >= integer.least && whole(text) <= integer.most;
}

function whole(text: string): bigint {
  return BigInt(text.replace(/\..*/, "").replace(/^ *[+-]?/, (sign) => `${sign}0`));
}
