/** Integers and decimals of SQL, with all their digits. */

export interface IntegerType {
  readonly bytes: number;
  readonly isSigned: boolean;
  readonly least: bigint;
  readonly most: bigint;
}

export const INTEGER_TYPES: ReadonlyMap<string, IntegerType> = new Map(
  ["TINYINT", "SMALLINT", "INTEGER", "BIGINT", "HUGEINT"].flatMap((name, at): [string, IntegerType][] => {
    const bytes = 2 ** at;
    const half = 1n << BigInt(8 * bytes - 1);
    return [
      [name, { bytes, isSigned: true, least: -half, most: half - 1n }],
      [`U${name}`, { bytes, isSigned: false, least: 0n, most: 2n * half - 1n }],
    ];
  }),
);

const NUMERAL = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d{1,3}))?$/;

/** Of a type such as `DECIMAL(9,2)`. */
export function decimalDigits(type: string): [digits: number, scale: number] {
  const [digits, scale] = (type.match(/\d+/g) ?? []).map(Number);
  return [digits, scale];
}

export function decimalText(unscaled: bigint, scale: number): string {
  if (scale === 0) return String(unscaled);
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, "0");
  return `${unscaled < 0n ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

export function isNumeral(text: string): boolean {
  return NUMERAL.test(text);
}

/** A numeral times ten to the `scale`, if that is a whole number. */
export function parseScaled(text: string, scale: number): bigint | undefined {
  const match = NUMERAL.exec(text);
  if (match === null) return undefined;
  const [, sign, whole, fraction = "", exponent = "0"] = match;
  const [digits, shift] = [BigInt(sign + whole + fraction), scale + Number(exponent) - fraction.length];
  const power = 10n ** BigInt(Math.abs(shift));
  if (shift >= 0) return digits * power;
  return digits % power === 0n ? digits / power : undefined;
}
