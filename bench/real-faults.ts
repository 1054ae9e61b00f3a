// `npx tsx bench/real-faults.ts --help` lists the options. It runs what `npm run build` made.
import { CreateBucketCommand, S3Client } from "@aws-sdk/client-s3";
import { Argument, Command } from "commander";
import { awsEnv } from "../test/support/aws-env.ts";
import { startMiniStack } from "../test/support/ministack.ts";
import { canMount, runTrial, type Trial, type Verdict } from "./faults/trial.ts";
import { diskTrials, killTrials, networkTrials } from "./faults/trials.ts";
import { positiveNumber } from "./numbers.ts";
import { markdown } from "./table.ts";

const BUCKET = "faults";
const KINDS: Record<string, (seed: number) => Trial[]> = {
  kills: () => killTrials(`s3://${BUCKET}`),
  network: (seed) => networkTrials(`s3://${BUCKET}`, seed),
  disk: diskTrials,
};

const command = new Command("npx tsx bench/real-faults.ts")
  .description("Runs two jobs while their workers are killed, S3's requests are harmed, or a disk is full.")
  .addArgument(new Argument("[kinds...]", "all, if none is named").choices(Object.keys(KINDS)))
  .option("--seed <n>", "for the network's faults", positiveNumber, 1)
  .option("--only <pattern>", "the trials whose printed line matches", (text) => new RegExp(text))
  .parse();
const { seed, only } = command.opts<{ seed: number; only?: RegExp }>();
const kinds = command.args.length > 0 ? command.args : Object.keys(KINDS);
if (kinds.includes("disk") && !canMount())
  command.error("error: a full disk takes Linux, where `unshare` may mount a tmpfs. Name the other kinds.");

const emulator = await startMiniStack();
try {
  Object.assign(process.env, awsEnv(emulator.endpoint));
  await new S3Client({ forcePathStyle: true }).send(new CreateBucketCommand({ Bucket: BUCKET }));
  const rows: string[][] = [];
  for (const kind of kinds) {
    const verdicts: Verdict[] = [];
    for (const trial of KINDS[kind](seed))
      if (only?.test(lineOf(trial)) !== false) verdicts.push(await tried(trial));
    const sound = verdicts.filter(({ faults }) => faults.length === 0);
    const right = sound.filter(({ code }) => code === 0).length;
    const dealt = verdicts.flatMap((each) => [...each.dealt, ...each.killed.map(({ at }) => at)]);
    const counts = [...new Set(dealt)]
      .sort()
      .map((name) => `${name} ${dealt.filter((each) => each === name).length}`);
    rows.push([
      kind,
      ...[verdicts.length, right, sound.length - right, verdicts.length - sound.length].map(String),
      counts.join(", "),
    ]);
    if (sound.length < verdicts.length) process.exitCode = 1;
  }
  console.log(markdown(["Kind", "Runs", "Right answer", "Clear error", "Neither", "Faults dealt"], rows));
} finally {
  await emulator.stop();
}

function lineOf({ job, bucket, kills, weather, disk }: Trial): string {
  const fault = JSON.stringify(kills ?? weather ?? disk, (_, value: unknown) =>
    value instanceof RegExp || value === Infinity ? String(value) : value,
  );
  return `${job} on ${bucket ? "S3" : "a disk"}, ${fault}`;
}

async function tried(trial: Trial): Promise<Verdict> {
  const verdict = await runTrial(trial);
  const { code, stderr, faults } = verdict;
  const outcome = code === 0 ? "right" : (/^error: .*/m.exec(stderr)?.[0] ?? "");
  console.error(
    `${lineOf(trial)}\n  ${faults.length > 0 ? `FAULT: ${faults.join(" ")}\n${stderr}` : outcome}`,
  );
  return verdict;
}
