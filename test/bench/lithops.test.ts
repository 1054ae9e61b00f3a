import { join } from "node:path";
import { run } from "fanwise/testing";
import { expect, test } from "vitest";
import { alreadyInstalled } from "../../bench/install.ts";
import { LITHOPS, runLithops } from "../../bench/run-lithops.ts";
import { emptyTasks } from "../../bench/workloads/empty-tasks.ts";
import { wordCount } from "../../bench/workloads/word-count.ts";
import { project, ROOT } from "../support/cli.ts";

test.for([
  ["empty tasks", emptyTasks, () => ({ tasks: "3" })],
  ["the word count", wordCount, () => ({ input: join(project({ text: "a  é’ 😀\n\nb a \n" }), "text") })],
])("Lithops agrees with fanwise on %s", async ([, workload, argsOf], { skip }) => {
  skip(!alreadyInstalled(LITHOPS), "Lithops is installed by the first `npm run bench`");
  const args = argsOf();
  const { answer } = await runLithops(workload.lithopsScript, args, project());
  expect(answer).toEqual((await run(join(ROOT, workload.job), { args })).result);
});
