/** One run of the real command line, with faults. */
import { spawn, spawnSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { packageRoot } from "../../core/package-root.ts";
import { openStore } from "../../core/store/open.ts";
import type { RunReport } from "../../driver/report/report.ts";
import { faultsOf, isInterrupted, OLD_DATA } from "./judge.ts";
import { type Fault, startProxy, type Weather } from "./proxy.ts";

export type Point = "start" | "middle" | "end";

export interface Kill {
  /** Only in the stage that saves. */
  readonly saves?: true;
  readonly partition?: number;
  readonly attempt?: number;
  readonly at: Point | readonly Point[];
}

/** Each is a folder of the trial, which can be given a small file system of its own. */
const DISKS = {
  temporary: "tmp",
  scratch: "store/shuffle",
  output: "output",
  journal: "store/runs",
  report: "report",
} as const;

export interface Trial {
  readonly job: "records" | "sql";
  readonly rows: number;
  /** The least length of each row's text. */
  readonly padding?: number;
  readonly flags: readonly string[];
  /** The URL of a bucket on the emulator that `AWS_ENDPOINT_URL` names. Without it, all is on a disk. */
  readonly bucket?: string;
  readonly kills?: readonly Kill[];
  readonly weather?: Weather;
  /** `room` is as tmpfs takes it, such as `size=64k` or `nr_inodes=3`. */
  readonly disk?: { readonly of: keyof typeof DISKS; readonly room: string };
}

export interface Ending {
  /** On a disk: the trial's own folder. */
  readonly folder: string;
  /** Of the store, the input and the output. */
  readonly root: string;
  /** `null` if it had to be stopped. */
  readonly code: number | null;
  readonly stdout: string;
  readonly stderr: string;
  readonly workers: readonly number[];
  readonly killed: readonly { readonly stage: number; readonly at: Point }[];
  readonly dealt: readonly Fault[];
}

export interface Verdict extends Ending {
  /** The ids of the stages in its report. */
  readonly stages: readonly number[];
  /** What it did that no run may do. */
  readonly faults: readonly string[];
}

const RUN_MS_MAX = 200_000;

/** The mount is seen only by the run, and goes with it. So what lies there afterwards is copied out. */
const ON_SMALL_DISK = `
  disk=$1 room=$2; shift 2
  cp -a "$disk" before && mount -t tmpfs -o "$room" tmpfs "$disk" && cp -a before/. "$disk" || exit 99
  "$@"; code=$?
  cp -a "$disk" after; exit $code`;
const UNSHARE = ["unshare", "--map-root-user", "--mount"];

export function canMount(): boolean {
  return spawnSync(UNSHARE[0], [...UNSHARE.slice(1), "mount", "-t", "tmpfs", "tmpfs", tmpdir()]).status === 0;
}

export async function runTrial(trial: Trial): Promise<Verdict> {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "fanwise-faults-")));
  const root = trial.bucket ? `${trial.bucket}/${randomUUID()}` : folder;
  const store = openStore();
  try {
    for (const name of Object.values(DISKS)) mkdirSync(join(folder, name), { recursive: true });
    const numbers = Array.from({ length: trial.rows }, (_, at) => `${trial.rows - 1 - at}\n`);
    await store.put(`${root}/input.csv`, Buffer.from(numbers.join("")));
    await store.put(`${root}/output/odd=0/old.csv`, Buffer.from(OLD_DATA));
    const ending = await run(trial, folder, root, [
      ...["run", join(import.meta.dirname, "jobs", `${trial.job}.ts`), "--concurrency", "2", ...trial.flags],
      ...[`input=${root}/input.csv`, `output=${root}/output`, `padding=${trial.padding ?? 0}`],
    ]);
    const verdict = { ...ending, stages: stagesIn(folder), faults: await faultsOf(trial, ending, store) };
    if (!isInterrupted(ending)) return verdict;
    // With the fault mended, it must get to the right answer and tidy up.
    const mended = { ...trial, weather: undefined, disk: undefined };
    const resumed = await run(mended, folder, root, ["resume", "latest"]);
    const faults = (await faultsOf(mended, resumed, store)).map(
      (fault) => `Resumed: ${fault} ${resumed.stderr}`,
    );
    return { ...verdict, faults: [...verdict.faults, ...faults] };
  } finally {
    if (trial.bucket) await store.clear(root);
    rmSync(folder, { recursive: true, force: true });
  }
}

async function run(trial: Trial, folder: string, root: string, command: readonly string[]): Promise<Ending> {
  const { kills = [], weather, disk } = trial;
  const proxy = weather && (await startProxy(String(process.env.AWS_ENDPOINT_URL), weather));
  const notes = join(folder, "notes");
  writeFileSync(notes, "");
  const [program, ...args] = [
    ...(disk ? [...UNSHARE, "sh", "-c", ON_SMALL_DISK, "sh", DISKS[disk.of], disk.room] : []),
    ...[process.execPath, "--require", join(import.meta.dirname, "saboteur.cjs")],
    ...[join(packageRoot(), "dist", "cli.cjs"), ...command],
    ...["--store", `${root}/store`, "--quiet", "--report", "report/report.json"],
  ];
  const env = {
    ...process.env,
    ...(proxy && { AWS_ENDPOINT_URL: proxy.endpoint }),
    TMPDIR: join(folder, DISKS.temporary),
    FAULT_NOTES: notes,
    FAULT_KILLS: JSON.stringify(kills),
  };
  const driver = spawn(program, args, { cwd: folder, env, detached: true });
  // The negative id names its process group.
  const timer = setTimeout(() => process.kill(-Number(driver.pid), "SIGKILL"), RUN_MS_MAX);
  const [[code], stdout, stderr] = await Promise.all([
    once(driver, "close") as Promise<[number | null]>,
    text(driver.stdout),
    text(driver.stderr),
  ]);
  clearTimeout(timer);
  await proxy?.stop();
  if (disk && existsSync(join(folder, "after"))) {
    rmSync(join(folder, DISKS[disk.of]), { recursive: true });
    renameSync(join(folder, "after"), join(folder, DISKS[disk.of]));
  }
  const noted = readFileSync(notes, "utf8")
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line) as { worker?: number; killed?: Ending["killed"][number] });
  return {
    ...{ folder, root, code, stdout, stderr },
    workers: noted.flatMap(({ worker }) => worker ?? []),
    killed: noted.flatMap(({ killed }) => killed ?? []),
    dealt: proxy?.dealt ?? [],
  };
}

function stagesIn(folder: string): number[] {
  try {
    const { jobs } = JSON.parse(readFileSync(join(folder, "report/report.json"), "utf8")) as RunReport;
    return jobs.flatMap(({ stages }) => stages.map(({ id }) => id));
  } catch {
    // The judge says whether it may be missing.
    return [];
  }
}
