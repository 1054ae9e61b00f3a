/** What a task does about rows that it cannot read: a query stops or skips them, and a survey takes notes. */
import { FanwiseError } from "../../../errors.ts";
import { SKIP_REMEDY } from "../../../formats/bad-rows.ts";
import { ENCODING_REMEDY, wrongEncoding } from "../../../formats/encoding.ts";
import type { FileSplit } from "../../../stage.ts";
import { NotUtf8Error, type Text } from "./content.ts";

/** What every scan of CSV or JSON is told. */
export interface TextPlan {
  readonly encoding?: string;
  readonly skipsBadRows: boolean;
  /** Tasks do not use it. It keeps one read from taking over the stages of another, and so setting nothing aside. */
  readonly saveTo?: string;
  /** The driver has seen only a sample, so what looks like a fault of the file may be one of its guesses. */
  readonly isGuess: boolean;
  /** A survey is to give a `BadRow` for each, and nothing else. */
  readonly listsBadRows?: boolean;
}

export interface BadRows {
  /** Where the first of them starts. */
  readonly at: number;
  /** Where it ends. Known if it can be left out, and the plan lists bad rows. */
  readonly end?: number;
  /** Follows the file's name and line. */
  readonly why: string;
  readonly remedy?: string;
  readonly count: number;
  /** It is not known where the next row starts, so to skip this one might lose others. */
  readonly isFatal?: boolean;
  /** A sign that the CSV may have another escape. */
  readonly hasBackslash?: boolean;
}

/** Resolves to whether to read on. */
export type OnBadRows = (text: Text, bad: BadRows) => Promise<boolean>;

/** `place` is the file's name and the line. */
export function badRowsError(place: string, { why, remedy, isFatal }: BadRows): FanwiseError {
  const sentences = [`${place} ${why}.`, remedy, !isFatal && SKIP_REMEDY];
  return new FanwiseError("BAD_INPUT", sentences.filter(Boolean).join(" "));
}

export const NOT_UTF8 = { why: "is not valid UTF-8", remedy: ENCODING_REMEDY };

export function wrongGuess(what: string): FanwiseError {
  return new FanwiseError("WRONG_GUESS", `A guess from a sample of the input was wrong: ${what}`);
}

/** Under a guess even rows to be skipped stop the query, so that the survey counts them and the user is told. */
export function inQuery(plan: TextPlan): OnBadRows {
  return async (text, bad) => {
    if (plan.isGuess) throw wrongGuess(`a row of ${text.name} ${bad.why}.`);
    if (plan.skipsBadRows && !bad.isFatal) return true;
    throw badRowsError(await text.place(bad.at), bad);
  };
}

/** Puts an error of a query's read in the user's terms. */
export async function explained(error: unknown, plan: TextPlan): Promise<unknown> {
  if (!(error instanceof NotUtf8Error)) return error;
  if (plan.isGuess && error.text.isUnmarked) return wrongGuess(error.message);
  return wrongEncoding(await error.text.place(error.at), "utf-8");
}

/** What a survey tells of some splits. Files go by the names that the user knows. */
export interface Findings<Facts> {
  facts: Facts;
  rows: number;
  /** Of content, in those rows. */
  bytes: number;
  /** The first entry for each split that has any, with the count of all. */
  readonly bad: (BadRows & { readonly split: FileSplit })[];
  /** Files that are not UTF-8. If there are any, the rest is incomplete. */
  readonly legacy: string[];
  /** For each split of a CSV file that is cut, where its first row was taken to start. */
  readonly starts: { readonly file: string; readonly offset: number; readonly row: number }[];
  /** For each column of JSON, the first string that is no date. */
  texts?: FirstText[];
  /** Whether a sample ended before its file did. */
  isPartial: boolean;
}

export interface FirstText {
  readonly key: string;
  /** As JSON, and perhaps cut. */
  readonly text: string;
  readonly followsDates: boolean;
  readonly at: number;
  readonly split: FileSplit;
}

export function fileOf(split: FileSplit): string {
  return split.name ?? split.url;
}

/** Runs a survey, which adds to the findings as it goes. */
export async function gather<Facts>(
  plan: TextPlan,
  facts: Facts,
  texts: AsyncIterable<Text>,
  survey: (texts: AsyncIterable<Text>, found: Findings<Facts>, onBad: OnBadRows) => Promise<void>,
): Promise<Findings<Facts>> {
  const found: Findings<Facts> = {
    facts,
    rows: 0,
    bytes: 0,
    bad: [],
    legacy: [],
    starts: [],
    isPartial: false,
  };
  const entries = new Map<Text, BadRows>();
  const onBad: OnBadRows = async (text, bad) => {
    const first = entries.get(text) ?? { ...bad, count: 0 };
    const isTold = plan.skipsBadRows && first.isFatal !== bad.isFatal ? bad.isFatal : bad.at < first.at;
    entries.set(text, { ...(isTold ? bad : first), count: first.count + bad.count });
    return plan.skipsBadRows && !bad.isFatal;
  };
  const rest = texts[Symbol.asyncIterator]();
  try {
    // A survey that stops at one such file goes on with the next, so that one round finds nearly all of them.
    for (let isDone = false; !isDone;) {
      try {
        await survey({ [Symbol.asyncIterator]: () => ({ next: () => rest.next() }) }, found, onBad);
        isDone = true;
      } catch (error) {
        if (!(error instanceof NotUtf8Error && error.text.isUnmarked))
          throw await explained(error, { ...plan, isGuess: false });
        found.legacy.push(error.text.name);
      }
    }
  } finally {
    await rest.return?.();
  }
  for (const [{ split }, bad] of entries) found.bad.push({ ...bad, split });
  return found;
}
