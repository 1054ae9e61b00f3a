import { mkdirSync, readFileSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { connect } from "../../driver/index.ts";
import { clean } from "../../driver/runs/clean.ts";
import { filesIn, jobProject, project } from "../support/cli.ts";
import { fanwise, runsIn, scratchIn, start } from "./support.ts";

const DAY_MS = 86_400_000;
const ID = "20200101-000000-0123abcd";
const IMPORTS = `import { existsSync } from "node:fs";`;
const SAVES = `
  const sums = fw.range(0, 100, 2).map((n) => [n % 4, n]).reduceByKey((a, b) => a + b, 2).persist();
  await sums.count();
  await sums.mapPartitionsWithIndex(async (at, all) => {
    while (at === 1 && !existsSync(args.go)) {
      if (args.fails) throw new Error("not yet");
      await new Promise((resolve) => setTimeout(resolve, 20));
    }
    return all;
  }).withOptions({ attempts: 1 }).saveAsJsonLines(args.out);
  return fw.jsonLines(args.out).values().sum();`;

function put(path, text = "mine") {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
  utimesSync(path, 0, 0);
}

async function stuckInSave(out) {
  const cwd = jobProject(SAVES, IMPORTS);
  const driver = start(["run", "job.ts", `go=${cwd}/go`, `out=${out}`, "--no-adaptive"], { cwd });
  const isStaged = () => filesIn(cwd).some((name) => name.endsWith("staged"));
  await vi.waitUntil(isStaged, { timeout: 60_000 });
  // Until its journal has that task too.
  await new Promise((resolve) => setTimeout(resolve, 400));
  const kill = () => process.kill(-driver.pid, "SIGKILL") && driver.ended;
  return { cwd, isStaged, kill };
}

test(
  "keeps all of a live run, frees it once its driver is dead, and the run still resumes",
  { timeout: 90_000 },
  async () => {
    const { cwd, kill } = await stuckInSave(".fanwise/tables/sums");
    const before = scratchIn(cwd);
    const live = await fanwise(["clean", "--older-than", "0"], { cwd });
    expect(live.stdout).toMatch(
      /^There is nothing to remove in .*\nKept the scratch of 1 run that may still go on\.\n$/,
    );
    await kill();
    const all = filesIn(cwd);
    const size = before.reduce((sum, name) => sum + readFileSync(join(cwd, ".fanwise", name)).length, 0);
    const dry = await fanwise(["clean", "--dry-run"], { cwd });
    expect([scratchIn(cwd), filesIn(cwd)]).toEqual([before, all]);
    expect(dry.stdout).toMatch(
      new RegExp(
        `^Would free ${size} B in .*\n  Scratch: ${before.length - 1} files, \\d+ B\n  Staged.*: 1 file`,
      ),
    );
    expect((await fanwise(["clean"], { cwd })).stdout).toBe(dry.stdout.replace("Would free", "Freed"));
    expect(scratchIn(cwd)).toEqual([]);
    put(join(cwd, "go"));
    const resumed = await fanwise(["resume", "latest"], { cwd });
    expect([resumed.json, resumed.stderr]).toEqual([4950, expect.not.stringMatching(/Warning/)]);
  },
);

test(
  "leaves staged files outside the store, and names the command that removes them",
  { timeout: 90_000 },
  async () => {
    const { cwd, kill, isStaged } = await stuckInSave("out");
    await kill();
    const [, words] = /outside the store\. `fanwise (cancel \S+)`/.exec(
      (await fanwise(["clean"], { cwd })).stdout,
    );
    expect([isStaged(), scratchIn(cwd)]).toEqual([true, []]);
    await fanwise(words.split(" "), { cwd });
    expect(isStaged()).toBe(false);
  },
);

test("a failed run whose kept scratch was removed resumes", { timeout: 90_000 }, async () => {
  const cwd = jobProject(SAVES, IMPORTS);
  await fanwise(["run", "job.ts", `go=${cwd}/go`, "out=out", "fails=1", "--keep"], { cwd });
  expect((await fanwise(["clean", "--format", "json"], { cwd })).json.freed.scratch.files).toBeGreaterThan(0);
  put(join(cwd, "go"));
  const resumed = await fanwise(["resume", "latest"], { cwd });
  expect([resumed.json, resumed.stderr]).toEqual([4950, expect.not.stringMatching(/Warning/)]);
});

test("keeps the scratch of a connect(), unless it is a week old and old runs are to go", async () => {
  const cwd = project();
  const fw = await connect({ store: join(cwd, ".fanwise"), concurrency: 1 });
  onTestFinished(() => fw.close());
  await fw.range(0, 10).persist().count();
  const before = scratchIn(cwd);
  const later = Date.now() + 8 * DAY_MS;
  for (const options of [{}, { olderThanMs: 0 }, { nowMs: later }])
    expect([(await clean(runsIn(cwd), options)).unknown.length, scratchIn(cwd)]).toEqual([1, before]);
  await clean(runsIn(cwd), { olderThanMs: 0, nowMs: later });
  expect(scratchIn(cwd)).toEqual([]);
});

test("spares a user's files and the queue, and follows no link", async () => {
  const [cwd, elsewhere] = [project(), project()];
  const store = join(cwd, ".fanwise");
  await runsIn(cwd).create({ runId: ID, name: "job", args: {}, options: {} });
  await runsIn(cwd).update(ID, (record) => ({ ...record, status: "succeeded", endedAt: record.createdAt }));
  const kept = [
    ...[
      "code/main.py",
      "code/2020/main.py",
      "shuffle/a/deck/1",
      `shuffle/cards/${ID}/1`,
      "replies/to-ann.txt",
    ],
    ...[
      `uploads/${"0".repeat(64)}/photo`,
      "tables/t/part-0.parquet",
      "tables/t/.mine.0123abcd.fanwise-staged",
    ],
    ...["runs/queue/engine/ledger.json", "runs/jobs/notes.json", "runs/data/mine/report.json"],
  ];
  for (const name of [...kept, `shuffle/1/${ID}/stage=0/block`]) put(join(store, name));
  const outside = [`${ID}/block`, `.part-00000-fw${"0".repeat(16)}-0123abcd.txt.0123abcd.fanwise-staged`];
  for (const name of outside) put(join(elsewhere, name));
  for (const link of ["shuffle/2", `code/${ID}`, `shuffle/1/${ID}/link`, "tables/linked", `runs/data/${ID}`])
    symlinkSync(elsewhere, join(store, link));
  const { freed, runIds } = await clean(runsIn(cwd), { olderThanMs: 0, nowMs: Date.now() + 30 * DAY_MS });
  expect([freed.scratch, runIds]).toEqual([{ files: 1, bytes: 4 }, [ID]]);
  expect(filesIn(elsewhere)).toEqual(outside.sort());
  for (const name of kept) expect(readFileSync(join(store, name), "utf8")).toBe("mine");
});

test("removes what lost in a write that took effect, and keeps what another write has staged", async () => {
  const cwd = project();
  const { store } = runsIn(cwd);
  const folder = join(cwd, ".fanwise/tables/t");
  const fw = await connect({ store: join(cwd, ".fanwise"), concurrency: 1 });
  await fw
    .range(0, 1, 1)
    .saveAsTextFile(folder)
    .finally(() => fw.close());
  const before = filesIn(folder);
  await store.stage(join(folder, before.at(-1).replace(/-\w{8}\./, "-00000000.")), Buffer.from("lost"));
  const pending = await store.stage(
    join(folder, `part-00000-fw${"1".repeat(16)}-00000000.txt`),
    Buffer.from("x"),
  );
  expect((await clean(runsIn(cwd))).freed.staged).toEqual({ files: 1, bytes: 4 });
  await store.publish(pending);
  expect(filesIn(folder)).toEqual([...before, pending.url.slice(folder.length + 1)].sort());
});

test("--older-than removes old runs and their bundles, but no waiting run, and no trigger's record", async () => {
  const cwd = project();
  const runs = runsIn(cwd);
  const ago = (days) => new Date(Date.now() - days * DAY_MS).toISOString();
  const jobs = {};
  for (const [runId, bundle, more] of [
    ["old", "shared", { status: "succeeded", endedAt: ago(40) }],
    ["failed", "own", { status: "failed", endedAt: ago(31) }],
    ["young", "shared", { status: "succeeded", endedAt: ago(29) }],
    ["waiting", "waits", {}],
    ["triggered", "trigger's", { status: "failed", endedAt: ago(40), trigger: { name: "In" } }],
  ]) {
    jobs[bundle] = await runs.putJob({ bundle });
    utimesSync(join(runs.root, `runs/jobs/${jobs[bundle]}.json`), 0, 0);
    await runs.create({ runId, name: "job.ts", args: {}, options: {}, job: jobs[bundle] });
    await runs.update(runId, (record) => ({ ...record, createdAt: ago(50), ...more }));
    put(join(runs.urlOf(runId, "logs"), "1.json"));
  }
  expect((await fanwise(["clean"], { cwd })).stdout).toMatch(/^There is nothing to remove/);
  const { stdout } = await fanwise(["clean", "--older-than", "30d"], { cwd });
  expect(stdout).toMatch(/records of 3 old runs: 5 files.*\n {2}Unused bundles: 2 files/);
  expect(filesIn(join(runs.root, "runs"))).toEqual(
    [
      ...["waiting", "young"].map((runId) => `data/${runId}/logs/1.json`),
      ...["triggered", "waiting", "young"].map((runId) => `index/${runId}.json`),
      ...[jobs.shared, jobs.waits].map((name) => `jobs/${name}.json`),
    ].sort(),
  );
  expect((await fanwise(["resume", "triggered"], { cwd })).stderr).toMatch(
    /clean --older-than` has removed the job/,
  );
});

test("leaves a run alone whose record it cannot read, and every bundle", async () => {
  const cwd = project();
  for (const name of [`runs/index/${ID}.json`, `code/${ID}/a`, `runs/jobs/${"0".repeat(32)}.json`])
    put(join(cwd, ".fanwise", name), '{"version":99}');
  const { stderr } = await fanwise(["clean", "--older-than", "1d"], { cwd });
  expect([filesIn(cwd).length, stderr]).toEqual([
    3,
    expect.stringMatching(/^Warning: Run \S+ is left alone/),
  ]);
});
