import type { TableScan } from "../../../../core/tables/read/index.ts";
import type { TextPlan } from "../../../../core/tables/read/text/findings.ts";
import type { Action } from "../../../action.ts";
import { dealt } from "../../../inputs/bad-lines.ts";
import type { Fragment } from "../../../plan/fragment.ts";
import { defaultScanCount } from "../../../plan/splits.ts";
import { tableFragment } from "../../table-fragment.ts";
import type { TableSurvey } from "../source.ts";
import type { Partitions, TextInput } from "./input.ts";
import { linesBefore } from "./lines.ts";

/** Has the bad rows set aside by the first action that runs this scan. `plan` is one that finds them all. */
export function setAsideAfter(input: TextInput, { format, options }: TableScan, plan: TextPlan): void {
  const { env, badSplits } = input;
  if (!env.badRows?.setsAside || badSplits.length === 0) return;
  const rows = async (action: Action): Promise<Fragment> => {
    const fragment = (scan: TableScan, partitions: Partitions): Promise<Fragment> =>
      tableFragment(scan, partitions, { ...action.label, name: `read.${format}` }, env.uploads);
    const survey: TableSurvey = async (scan, partitions) =>
      action.survey(await fragment(scan, partitions), { ...action.label, name: "count lines" });
    const before = await linesBefore(badSplits, survey, env.concurrency);
    const splits = badSplits.map((split, at) =>
      input.described(split, { limit: undefined, linesBefore: before[at] }),
    );
    const listing = { format, columns: [], options: { plan: { ...plan, listsBadRows: true } } };
    return fragment(listing, dealt(splits, defaultScanCount(splits, env.concurrency)));
  };
  env.followUps.add(options, () => env.badRows?.setAside(rows));
}
