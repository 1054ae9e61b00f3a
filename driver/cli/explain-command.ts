import { FanwiseError } from "../../core/errors.ts";
import type { Duty } from "../conduct.ts";
import * as api from "../index.ts";
import { checkOptions, type Options } from "../options.ts";
import { dryRun, type PlannedAction } from "../plan/dry-run.ts";
import { StageTree } from "../plan/stage-tree.ts";
import { plural } from "../report/progress.ts";
import type { Sources } from "../ship/scripts.ts";
import { escaped } from "../terminal.ts";
import { rehearsalApi } from "../tune/rehearsal.ts";
import { argsFor } from "./job-args.ts";
import { claimOutput, exitCodeOf } from "./running.ts";

export interface ExplainFlags extends Options {
  readonly sql?: string;
}

type Subject = Pick<Duty, "job" | "args">;

export async function explainCommand(
  words: readonly string[],
  { sql, ...options }: ExplainFlags,
): Promise<number> {
  checkOptions(options);
  const subject = await (sql === undefined ? jobOf(words) : queryOf(sql, words));
  const print = claimOutput();
  return exitCodeOf(async (signal) => {
    const { actions, sources } = await dryRun({ ...subject, signal }, options);
    const lines =
      actions.length === 0
        ? [
            "The job ended without an action that needs tasks, such as collect() or a save. So it has no stages.",
          ]
        : linesOf(actions, sources, options, sql !== undefined);
    print(`${lines.map(escaped).join("\n")}\n`);
  });
}

async function jobOf([file, ...words]: readonly string[]): Promise<Subject> {
  if (file === undefined || /^\s*(select|from|with)\s/i.test(file))
    throw new FanwiseError("BAD_OPTION", "Give a job's file, or a query after --sql.");
  const args = argsFor(file, words);
  const bundle = await (await import("../bundle/bundle.ts")).bundleJob(file);
  return { job: { bundle, name: file, api: rehearsalApi(api, "explain") }, args };
}

async function queryOf(query: string, words: readonly string[]): Promise<Subject> {
  const { sql, parameters } = await (await import("./sql-command.ts")).readQuery(query, words);
  return { job: (fw) => fw.sql(sql, parameters).collect(), args: {} };
}

function linesOf(
  actions: readonly PlannedAction[],
  sources: Sources,
  options: Options,
  isQuery: boolean,
): string[] {
  const tree = new StageTree(sources);
  const nameOf = ({ label: { name, site } }: PlannedAction): string =>
    site === undefined ? name : `${name} at ${sources.place(site)}`;
  const drawn = actions.flatMap((action) => [
    ...(isQuery ? [] : [nameOf(action)]),
    ...tree.draw(action.stage),
    ...(action.isSurvey
      ? ["These tasks only look at the data. The other stages are planned from what they find."]
      : []),
    "",
  ]);
  const awaited = new Set(actions.map(nameOf));
  const stop =
    `The body waits here for ${awaited.size > 1 ? "these actions" : [...awaited][0]}. What it does next may depend ` +
    "on the result, so any later action is not shown. A run's report has them all.";
  return [
    ...drawn,
    `${plural(tree.shuffles, "shuffle")}, and ${tree.avoided} avoided. No task ran, and nothing was written.`,
    ...(options.adaptive === false
      ? []
      : ["This is the plan as written. A run adapts it to the sizes that it measures."]),
    ...(isQuery ? [] : [stop]),
  ];
}
