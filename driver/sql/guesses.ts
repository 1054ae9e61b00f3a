/** Types and cuts that come from a sample are guesses. They are settled, by a look at every row, only when needed. */
import { hasCode } from "../../core/errors.ts";
import type { ActionBinder } from "./binder.ts";
import type { Files } from "./session.ts";
import type { TableSource, TableSurvey } from "./sources/source.ts";
import { tableFragment } from "./table-fragment.ts";
import { SqlTextError } from "./text/tree.ts";

/** If `work` fails in a way that a wrong guess could cause, settles the guesses and does it again. */
export async function withRetry<R>(binder: ActionBinder, work: () => Promise<R>): Promise<R> {
  for (;;) {
    try {
      return await work();
    } catch (error) {
      if (!hasCode(error, "WRONG_GUESS", "SQL_ERROR") || error.message.startsWith("Parser Error"))
        throw error;
      if (error instanceof SqlTextError) throw error;
      const isMissingColumn = /^Binder Error: Referenced column/.test(error.message);
      const isSuspect = (source: TableSource): boolean => !isMissingColumn || source.mayGainColumns === true;
      if (!(await settle(binder, isSuspect))) throw error;
    }
  }
}

/** For work that cannot be done again, such as rows that a dataset goes on from. */
export async function settleAll(
  binder: ActionBinder,
  bind: () => Promise<unknown>,
  isWanted: (source: TableSource) => boolean = () => true,
): Promise<void> {
  do await withRetry(binder, bind);
  while (await settle(binder, isWanted));
}

/** Resolves to whether any file that the binder met had guesses. */
async function settle(binder: ActionBinder, isWanted: (source: TableSource) => boolean): Promise<boolean> {
  const { sources } = binder.sql;
  const changes = [...binder.basis].map(async ([files, opening]) => {
    const source = await opening;
    if (source.settle === undefined || !isWanted(source)) return false;
    // Another action may have got there first.
    if (sources.get(files) === opening) {
      const settling = source.settle(surveyOf(binder, files));
      sources.set(files, settling);
      settling.catch(() => sources.set(files, opening));
    }
    const settled = binder.sql.sourceOf(files);
    await settled;
    binder.basis.set(files, settled);
    return true;
  });
  return (await Promise.all(changes)).includes(true);
}

function surveyOf({ action, sql }: ActionBinder, { label }: Files): TableSurvey {
  return async (scan, partitions) => {
    const fragment = await tableFragment(scan, partitions, label, sql.env.uploads);
    return action.survey(fragment, { ...label, name: "settle types" });
  };
}
