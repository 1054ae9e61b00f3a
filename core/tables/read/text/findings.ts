/** What a task does about rows that it cannot read: a query stops or skips them, and a survey takes notes. */
import { FanwiseError } from "../../../errors.ts";
import { wrongEncoding } from "../../../formats/encoding.ts";
import type { FileSplit } from "../../../stage.ts";
import { NotUtf8Error, type Text } from "./content.ts";

/** What every scan of CSV or JSON is told. */
export interface TextPlan {
  readonly encoding?: string;
  readonly skipsBadRows: boolean;
  /** The driver has seen only a sample, so what looks like a fault of the file may be one of its guesses. */
  readonly isGuess: boolean;
}

export interface BadRows {
  /** Where the first of them starts. */
  readonly at: number;
  /** Sentences that follow the file's name and line. */
  readonly why: string;
  readonly count: number;
  /** It is not known where the next row starts, so to skip this one might lose others. */
  readonly isFatal?: boolean;
  /** A sign that the CSV may have another escape. */
  readonly hasBackslash?: boolean;
}

/** Resolves to whether to read on. */
export type OnBadRows = (text: Text, bad: BadRows) => Promise<boolean>;

export async function badRowsError(text: Text, bad: BadRows): Promise<FanwiseError> {
  const remedy = bad.isFatal ? "" : ' To leave such rows out, pass { badRows: "skip" }.';
  return new FanwiseError("BAD_INPUT", `${await text.place(bad.at)} ${bad.why}${remedy}`);
}

export function wrongGuess(what: string): FanwiseError {
  return new FanwiseError("WRONG_GUESS", `A guess from a sample of the input was wrong: ${what}`);
}

/** Under a guess even rows to be skipped stop the query, so that the survey counts them and the user is told. */
export function inQuery(plan: TextPlan): OnBadRows {
  return async (text, bad) => {
    if (plan.isGuess) throw wrongGuess(`a row of ${text.name} ${bad.why}`);
    if (plan.skipsBadRows && !bad.isFatal) return true;
    throw await badRowsError(text, bad);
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
  readonly bad: (BadRows & { readonly file: string })[];
  /** Files that are not UTF-8. If there are any, the rest is incomplete. */
  readonly legacy: string[];
  /** For each split of a CSV file that is cut, where its first row was taken to start. */
  readonly starts: { readonly file: string; readonly offset: number; readonly row: number }[];
  /** Whether a sample ended before its file did. */
  isPartial: boolean;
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
  for (const [{ name }, bad] of entries) found.bad.push({ ...bad, file: name });
  return found;
}
