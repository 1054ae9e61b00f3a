import type { Duck } from "../../../../core/duck/engine.ts";
import { duckMessage } from "../../../../core/duck/errors.ts";
import { FanwiseError } from "../../../../core/errors.ts";
import { quoteText } from "../../../../core/sql/text.ts";

/** The letters of Spark's patterns. The first entry that fits is taken. */
const LETTERS: readonly (readonly [RegExp, string])[] = [
  [/^(yy|uu)$/, "%y"],
  [/^[yu]/, "%Y"],
  [/^MMMM/, "%B"],
  [/^MMM/, "%b"],
  [/^M/, "%m"],
  [/^d/, "%d"],
  [/^D/, "%j"],
  [/^EEEE/, "%A"],
  [/^E/, "%a"],
  [/^H/, "%H"],
  [/^h/, "%I"],
  [/^m/, "%M"],
  [/^s/, "%S"],
  [/^S{7}/, "%n"],
  [/^S/, "%f"],
  [/^a/, "%p"],
  [/^[XxZ]/, "%z"],
  [/^[zV]/, "%Z"],
];

/** A format for `strptime`, from one of its own or one of Spark's. */
export async function timeFormat(duck: Duck, option: string, format?: string): Promise<string | undefined> {
  if (format === undefined) return undefined;
  const refusal = (why: string): FanwiseError =>
    new FanwiseError(
      "BAD_OPTION",
      `The option ${option} is "${format}", which cannot be used: ${why}. Write it like "%d/%m/%Y" or "dd/MM/yyyy".`,
    );
  const translated = format.includes("%")
    ? format
    : format.replace(/'([^']*)'|([A-Za-z])\2*/g, (run, quoted?: string) => {
        const found =
          quoted === undefined ? LETTERS.find(([letters]) => letters.test(run))?.[1] : quoted || "'";
        if (found === undefined) throw refusal(`${run} has no meaning`);
        return found;
      });
  if (/%-?M/.test(translated) && !/%-?[HI]/.test(translated)) throw refusal("it has minutes but no hours");
  await duck.all(`SELECT try_strptime('', ${quoteText(translated)})`).catch((error: unknown) => {
    throw refusal(duckMessage(error).split("\n")[0]);
  });
  return translated;
}
