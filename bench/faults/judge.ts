/** What must hold after any run: the right answer or a clear error, whole data, and nothing left behind. */
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { messageOf } from "../../core/errors.ts";
import { isWorkingName } from "../../core/store/file-names.ts";
import { S3Link } from "../../core/store/s3-link.ts";
import { openUploads } from "../../core/store/s3-list.ts";
import { listAll, readAll, type Store } from "../../core/store/store.ts";
import { nameOf } from "../../core/store/url.ts";
import { listCompactly } from "../../driver/catalog/list-paths.ts";
import type { Ending, Trial } from "./trial.ts";

export const OLD_DATA = "old\n";

/** A clear error names what was done to the run. */
const CAUSES = {
  kills: /worker was killed by SIGKILL/,
  weather: /every try failed|fewer requests|kept breaking|does not answer|is (missing or )?damaged/,
  disk: /disk is full/,
} as const;
const RAW = /^(error: |Warning: )?\w*(ENOSPC|IO Error)|Bug in fanwise|node:internal|^\w*Error: /m;
/** By these, a write owns up that other tools may see both the old files and the new. */
const UNFINISHED =
  /may or may not have taken effect|could not be finished|Unused files of a write may be left/;
/** By this, a run owns up that its scratch is still there. */
const SCRATCH_KEPT = /scratch of run \S+ could not be removed/;

export async function faultsOf(trial: Trial, ending: Ending, store: Store): Promise<string[]> {
  return [
    ...faultsOfWords(trial, ending),
    ...(await faultsOfOutput(trial, ending, store).catch((error: unknown) => [messageOf(error)])),
    ...faultsOfReport(ending),
    ...(trial.kills && ending.killed.length === 0 ? ["No worker was killed."] : []),
    ...(trial.weather && ending.dealt.length === 0 ? ["No request was harmed."] : []),
    ...ending.workers.filter(isRunning).map((pid) => `Worker ${pid} is still running.`),
    ...(await leftBehind(trial, ending, store)).map((name) => `${name} is left behind.`),
  ];
}

function faultsOfWords(trial: Trial, { code, stdout, stderr }: Ending): string[] {
  if (code === null) return ["It hung, or the driver crashed."];
  if (RAW.test(stderr)) return ["It printed a raw error."];
  if (code === 0) return stdout === '"saved"\n' ? [] : [`It printed the result ${stdout}`];
  const error = /^error: [^]*/m.exec(stderr)?.[0] ?? "";
  const isClear = Object.entries(CAUSES).some(([fault, words]) => fault in trial && words.test(error));
  return code === 1 && isClear ? [] : [`It exited with ${code}, and did not name the cause.`];
}

async function faultsOfOutput(trial: Trial, { root, code, stderr }: Ending, store: Store): Promise<string[]> {
  const output = `${root}/output`;
  const expected = expectedText(trial);
  const textOf = async (urls: readonly string[]): Promise<string> => {
    const texts: string[] = [];
    for (const url of urls) texts.push(String(await readAll(store, url)));
    return texts.join("");
  };
  const ours = [...(await listCompactly([output], "/", store)).files].map(({ url }) => url);
  const found = await textOf(trial.job === "sql" ? ours.toSorted() : ours);
  // Whatever keeps a run from its end may come after the write.
  if (found !== expected && (code === 0 || found !== OLD_DATA)) return ["The output is wrong."];
  const plain = (await listAll(store, output))
    .map(({ url }) => url)
    .filter((url) => !/^[_.]/.test(nameOf(url)));
  return plain.length === ours.length || UNFINISHED.test(stderr) ? [] : ["Other tools see other files."];
}

function expectedText({ job, rows, padding = 0 }: Trial): string {
  const sums = new Array<number>(97).fill(0);
  const numbers = Array.from({ length: rows }, (_, n) => n);
  for (const n of numbers) sums[n % 97] += n;
  if (job === "sql") numbers.sort((a, b) => (a % 2) - (b % 2) || a - b);
  return numbers.map((n) => `${n},${sums[n % 97]},${String(n).padEnd(padding, "x")}x\n`).join("");
}

function faultsOfReport({ folder, code, stderr }: Ending): string[] {
  const file = join(folder, "report/report.json");
  if (!existsSync(file))
    return /Cannot write the report .*disk is full/.test(stderr) ? [] : ["There is no report."];
  try {
    const { status } = JSON.parse(readFileSync(file, "utf8")) as { status: string };
    return status === (code === 0 ? "succeeded" : "failed") ? [] : [`The report says ${status}.`];
  } catch {
    return ["The report is half-written."];
  }
}

async function leftBehind({ bucket }: Trial, ending: Ending, store: Store): Promise<string[]> {
  const { folder, root, stderr, dealt } = ending;
  const local = readdirSync(folder, { recursive: true, encoding: "utf8" });
  const temporary = local.filter((name) => /^tmp\/[^/]+$/.test(name));
  // Nothing can stop a request that arrives after the run's last. The bucket's rules expire what it leaves.
  const mayBeOvertaken = dealt.includes("late") || dealt.includes("twice");
  if (mayBeOvertaken || isInterrupted(ending) || SCRATCH_KEPT.test(stderr) || UNFINISHED.test(stderr))
    return temporary;
  const scratch = (await listAll(store, `${root}/store`)).filter(({ url }) => !url.includes("/store/runs/"));
  const uploads = bucket ? await openUploads(new S3Link({}), `${root}/output`) : [];
  return [
    ...temporary,
    ...local.filter((name) => isWorkingName(nameOf(name))),
    ...[...scratch, ...uploads].map(({ url }) => url),
  ];
}

/** A run that cannot write its journal stops, and leaves all as it is for `fanwise resume`. */
export function isInterrupted({ stderr }: Ending): boolean {
  return /^error: .*\/journal\//m.test(stderr);
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}
