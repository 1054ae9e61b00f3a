/** What has been seen at each place in some JSON rows, and the type that holds all of it. */
import { JSON_STRUCT_KEYS_MAX } from "../../../limits.ts";
import { foldName, quoteName } from "../../../sql/text.ts";

/** Bits for the kinds of value seen. */
export const NULL = 1;
export const BOOLEAN = 2;
export const NUMBER = 4;
export const STRING = 8;
export const ARRAY = 16;
export const OBJECT = 32;
export const TOO_DEEP = 64;

/** Types in the order of preference, each with the bit that a value sets if the type would not hold it exactly. */
export const NUMBER_TYPES = {
  BIGINT: 1 << 7,
  HUGEINT: 1 << 8,
  DOUBLE: 1 << 9,
  "DECIMAL(38,18)": 1 << 10,
  "DECIMAL(38,30)": 1 << 11,
};
export const STRING_TYPES = { DATE: 1 << 12, TIMESTAMP: 1 << 13, "TIMESTAMP WITH TIME ZONE": 1 << 14 };

/** Bits for dates that are not ISO: there are some, one fails in an order, and one differs between the orders. */
export const SPELLED = 1 << 15;
export const NOT_DAY_FIRST = 1 << 16;
export const NOT_MONTH_FIRST = 1 << 17;
export const TWO_WAYS = 1 << 18;

/** Survives JSON. */
export interface Shape {
  readonly bits: number;
  readonly fields?: readonly (readonly [key: string, shape: Shape])[];
  readonly item?: Shape;
  /** Of an object with too many keys for a struct. */
  readonly values?: Shape;
}

export interface Field {
  readonly key: string;
  readonly node: Node;
  /** The key as JSON most likely spells it, with its quotes. */
  readonly spelling: Buffer;
  /** The same for the name that DuckDB is to see, if it is another. */
  rename?: string;
  /** The field that came next last time, as it likely will again. */
  next?: Field;
  /** The number of the object that it was last seen in. */
  seenIn: number;
}

/** A shape while it grows. */
export class Node {
  bits = 0;
  fields = new Map<string, Field>();
  first?: Field;
  item?: Node;
  values?: Node;
  /** DuckDB would take a number through a double, so it is handed over as a string. */
  quotesNumbers = false;
  /** DuckDB would print the value anew, with its numbers rounded, so it is handed over as a string of its text. */
  keepsText?: "always" | "nested";
  /** The order in which its dates are read, to be handed over as ISO. */
  respells?: "dayFirst" | "monthFirst";
  /** Set if a schema fixes the type. Nothing is then added below this node. */
  declared?: Declared;
  private readonly isRow: boolean;

  constructor(isRow = false) {
    this.isRow = isRow;
  }

  /** Nothing for a key of a map, or one that a schema leaves out. */
  field(key: string): Field | undefined {
    let field = this.fields.get(key);
    if (field !== undefined || this.values || this.declared) return field;
    if (!this.isRow && this.fields.size === JSON_STRUCT_KEYS_MAX) return void this.becomeMap();
    field = { key, node: new Node(), spelling: Buffer.from(JSON.stringify(key)), seenIn: -1 };
    this.fields.set(key, field);
    return field;
  }

  merge(shape: Shape): this {
    this.bits |= shape.bits;
    if (shape.item) (this.item ??= new Node()).merge(shape.item);
    if (shape.values) (this.values ?? this.becomeMap()).merge(shape.values);
    for (const [key, inner] of shape.fields ?? []) (this.field(key)?.node ?? this.values)?.merge(inner);
    return this;
  }

  shape(): Shape {
    const fields = [...this.fields.values()].map(({ key, node }) => [key, node.shape()] as const);
    return {
      bits: this.bits,
      fields: fields.length > 0 ? fields : undefined,
      item: this.item?.shape(),
      values: this.values?.shape(),
    };
  }

  /** Also sets what must be rewritten for DuckDB to read rows with that type. */
  type(): string {
    const kinds = this.bits & (BOOLEAN | NUMBER | STRING | ARRAY | OBJECT | TOO_DEEP);
    if (kinds === ARRAY) return `${this.item?.type() ?? "VARCHAR"}[]`;
    if (kinds === OBJECT && this.values) return `MAP(VARCHAR, ${this.values.type()})`;
    if (kinds === OBJECT && this.fields.size > 0)
      return `STRUCT(${this.named()
        .map(([name, node]) => `${quoteName(name)} ${node.type()}`)
        .join(", ")})`;
    if (kinds >= ARRAY) {
      this.keepsText = "always";
      return "JSON";
    }
    const types: Record<string, number> =
      kinds === NUMBER
        ? NUMBER_TYPES
        : kinds === STRING
          ? STRING_TYPES
          : kinds === BOOLEAN
            ? { BOOLEAN: 0 }
            : {};
    const orders = this.bits & (NOT_DAY_FIRST | NOT_MONTH_FIRST);
    const hasNoOrder = orders === (NOT_DAY_FIRST | NOT_MONTH_FIRST) || this.isInDoubt();
    const type =
      Object.entries(hasNoOrder ? {} : types).find(([, bit]) => !(this.bits & bit))?.[0] ?? "VARCHAR";
    const order = orders & NOT_DAY_FIRST ? "monthFirst" : "dayFirst";
    this.respells = this.bits & SPELLED && type !== "VARCHAR" ? order : undefined;
    this.quotesNumbers = type === "VARCHAR" || type.startsWith("DECIMAL");
    return type;
  }

  /** All its values are dates, which may have the day or the month first. */
  isInDoubt(): boolean {
    const against = BOOLEAN | NUMBER | ARRAY | OBJECT | NOT_DAY_FIRST | NOT_MONTH_FIRST;
    return (this.bits & (TWO_WAYS | against | STRING_TYPES["TIMESTAMP WITH TIME ZONE"])) === TWO_WAYS;
  }

  /** All its values are dates, but some can only have the day first, and others the month. */
  hasBothOrders(): boolean {
    const both = NOT_DAY_FIRST | NOT_MONTH_FIRST;
    const against = BOOLEAN | NUMBER | ARRAY | OBJECT | STRING_TYPES["TIMESTAMP WITH TIME ZONE"];
    return (this.bits & (both | against)) === both;
  }

  /** DuckDB has no empty names, nor two that differ only in case. */
  named(): [name: string, node: Node][] {
    const keys = new Set([...this.fields.keys()].map(foldName));
    const taken = new Set<string>();
    return [...this.fields.values()].map((field) => {
      const base = field.key.replaceAll("\0", "") || "column";
      let name = base;
      for (let n = 1; taken.has(foldName(name)) || (name !== field.key && keys.has(foldName(name))); n++)
        name = `${base}_${n}`;
      taken.add(foldName(name));
      if (name !== field.key) field.rename = JSON.stringify(name);
      return [name, field.node];
    });
  }

  /** Spares the work of telling dates from other strings, in a column that is not read. */
  takeStringsAsText(): void {
    for (const bit of Object.values(STRING_TYPES)) this.bits |= bit;
    for (const node of [this.item, this.values, ...[...this.fields.values()].map(({ node }) => node)])
      node?.takeStringsAsText();
  }

  private becomeMap(): Node {
    this.values = new Node();
    for (const { node } of this.fields.values()) this.values.merge(node.shape());
    this.fields.clear();
    this.first = undefined;
    return this.values;
  }
}

export interface Declared {
  /** The column that the place is in, and its own type. */
  readonly column: string;
  readonly type: string;
  /** The kinds of value that it takes. */
  readonly kinds: number;
  /** It takes dates in other spellings too. */
  readonly isDated?: boolean;
  /** For the text of a number or a string. */
  readonly fits?: (text: string) => boolean;
  /** What DuckDB is given in place of text that fits. */
  readonly rewritten?: (text: string) => string;
}
