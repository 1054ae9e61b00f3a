/** Dates in JSON that are not spelled as ISO has it. DuckDB is handed them respelled. */
const MONTHS = "january february march april may june july august september october november december".split(
  " ",
);

/** What each directive of `strptime` matches. */
const DIRECTIVES: Readonly<Record<string, string>> = {
  Y: String.raw`\d{4}`,
  y: String.raw`\d\d`,
  b: "[a-z]{3}",
  B: "[a-z]{3,9}",
  p: "[ap]m",
  ...Object.fromEntries([..."mdHI"].map((letter) => [letter, String.raw`\d\d?`])),
  ...Object.fromEntries([..."MS"].map((letter) => [letter, String.raw`\d\d`])),
};

export const JSON_DIRECTIVES = Object.keys(DIRECTIVES);

/** Gives ISO text, in which the day may still be one that its month lacks. */
type Respell = (text: string) => string | undefined;

/** A time of day may follow a format that has none. */
function respellerOf(format: string): Respell {
  const pattern = format.replace(/%-?(.)|[^%\w]/g, (sign, letter?: string) =>
    letter ? `(?<${letter}>${DIRECTIVES[letter]})` : `\\${sign}`,
  );
  const clock = /%-?[HI]/.test(format)
    ? ""
    : String.raw`(?:,? (?<H>\d\d?):(?<M>\d\d)(?::(?<S>\d\d))?(?: (?<p>[ap]m))?)?`;
  const regex = new RegExp(`^${pattern}${clock}$`, "i");
  return (text) => {
    const parts: Partial<Record<string, string>> | undefined = regex.exec(text)?.groups;
    if (parts === undefined) return undefined;
    const { Y, y, m, b, B = b, d = "1", H, I = H, M = "00", S = "00", p } = parts;
    const name = B?.toLowerCase();
    const month = m ?? 1 + MONTHS.findIndex((each) => each === name || each.slice(0, 3) === name);
    const two = (value: string | number): string => String(value).padStart(2, "0");
    // As strptime does.
    const day = `${Y ?? (Number(y) < 69 ? `20${y}` : `19${y}`)}-${two(month)}-${two(d)}`;
    if (I === undefined) return day;
    if (p && (Number(I) < 1 || Number(I) > 12)) return undefined;
    return `${day} ${two(p ? (Number(I) % 12) + (/p/i.test(p) ? 12 : 0) : I)}:${M}:${S}`;
  };
}

function anyOf(formats: readonly string[]): Respell {
  const all = formats.map(respellerOf);
  return (text) => {
    for (const respell of all) {
      const iso = respell(text);
      if (iso !== undefined) return iso;
    }
    return undefined;
  };
}

/** Such as `6.1.7601`. As in CSV, only years from 1900 to 2099 make it a date. */
const VERSION = /^\d\d?\.\d\d?\.(?!19|20)/;

export interface DateReaders {
  readonly dayFirst: Respell;
  readonly monthFirst: Respell;
}

export function dateReaders(format?: string): DateReaders {
  if (format !== undefined) return { dayFirst: respellerOf(format), monthFirst: respellerOf(format) };
  const clear = ["%Y/%m/%d", "%d.%m.%Y", "%d %B %Y", "%d-%B-%Y", "%B %d, %Y"];
  const guessed = (formats: readonly string[]): Respell => {
    const respell = anyOf([...formats, ...clear]);
    return (text) => (VERSION.test(text) ? undefined : respell(text));
  };
  return { dayFirst: guessed(["%d/%m/%Y", "%d-%m-%Y"]), monthFirst: guessed(["%m/%d/%Y", "%m-%d-%Y"]) };
}
