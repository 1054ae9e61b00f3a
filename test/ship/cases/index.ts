/** Cases of code shipping that hold however the code is compiled and run. They need nothing of the test runner. */
import { classes } from "./classes.ts";
import { platform } from "./platform.ts";
import { refusals } from "./refusals.ts";
import { values } from "./values.ts";

export const CASES = { ...values, ...classes, ...platform };
export { refusals as REFUSALS };

/** For each case "passed" or what it threw, and for each refusal its error. */
export async function runCases(fw) {
  const outcomes = { cases: {}, refusals: {} };
  for (const [name, check] of Object.entries(CASES)) {
    outcomes.cases[name] = await check(fw).then(
      () => "passed",
      (error) => error.message,
    );
  }
  for (const name of Object.keys(refusals)) {
    try {
      // But for `foreach`, none of them calls an action, so no task has started.
      await refusals[name](fw.range(1, 4), fw);
    } catch ({ code, message }) {
      outcomes.refusals[name] = { code, message };
    }
  }
  return outcomes;
}
