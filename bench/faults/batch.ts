// One process's share of the seeds. Its arguments are the first, their count, and the violations to stop at.
import { runTrials } from "../../simulator/trials/tally.ts";

const [first, count, violationsMax] = process.argv.slice(2).map(Number);
const tally = await runTrials(first, count, violationsMax);
// A run that hung would keep the process alive.
process.send?.(tally, () => process.exit());
