// `npx tsx bench/faults.ts --help` lists the options. docs/guarantees.md says what a trial checks.
import { fork } from "node:child_process";
import { randomUUID } from "node:crypto";
import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { Command } from "commander";
import { mapConcurrently } from "../core/concurrently.ts";
import { packageRoot } from "../core/package-root.ts";
import { addTo, emptyTally, type Tally } from "../simulator/trials/tally.ts";
import { type Plant, PLANTS } from "./faults/plants.ts";
import { wholeNumber } from "./numbers.ts";

/** A killed driver never closes its DuckDB, so a process grows. */
const BATCH_SEEDS = 5000;
const COPIED = ["core", "driver", "simulator", "bench/faults", "package.json", "tsconfig.json"];

const { first, seeds, processes, plant } = new Command("npx tsx bench/faults.ts")
  .description("Runs random programs in the simulator under every fault, and checks each outcome.")
  .option("--seeds <n>", "how many", wholeNumber, 100_000)
  .option("--first <seed>", "the seed to start at", wholeNumber, 1)
  .option("--processes <n>", "that run at once", wholeNumber, availableParallelism())
  .option("--plant", "plants bugs in a copy of the source, and says which seed finds each")
  .parse()
  .opts<{ first: number; seeds: number; processes: number; plant?: true }>();

/** The jobs' warnings are dropped. */
function batch(root: string, from: number, count: number, violationsMax = Infinity): Promise<Tally> {
  const child = fork(join(root, "bench/faults/batch.ts"), [from, count, violationsMax].map(String), {
    stdio: ["ignore", "ignore", seeds === 1 ? "inherit" : "ignore", "ipc"],
  });
  return new Promise((resolve, reject) => {
    child.once("message", resolve);
    child.once("close", (code) =>
      reject(new Error(`The process of the seeds from ${from} ended with ${code}.`)),
    );
  });
}

async function isFound({ bug, file, sound, broken }: Plant): Promise<boolean> {
  const copy = join(packageRoot(), ".cache", `planted-${randomUUID()}`);
  try {
    for (const path of COPIED) cpSync(join(packageRoot(), path), join(copy, path), { recursive: true });
    writeFileSync(join(copy, file), readFileSync(join(copy, file), "utf8").replace(sound, broken));
    const [found] = (await batch(copy, first, Math.min(seeds, BATCH_SEEDS), 1)).violations;
    console.log(`${bug}: ${found ? `seed ${found.seed}, ${found.message.slice(0, 80)}` : "NOT FOUND"}`);
    return found !== undefined;
  } finally {
    rmSync(copy, { recursive: true, force: true });
  }
}

async function holds(): Promise<boolean> {
  const tally = emptyTally();
  const starts = Array.from({ length: Math.ceil(seeds / BATCH_SEEDS) }, (_, at) => at * BATCH_SEEDS);
  await mapConcurrently(starts, processes, async (start) => {
    const own = await batch(packageRoot(), first + start, Math.min(BATCH_SEEDS, seeds - start));
    addTo(tally, own);
    for (const { seed, message } of own.violations) console.error(`Seed ${seed}: ${message}`);
    console.error(`${tally.seeds} seeds, ${tally.violations.length} violations`);
  });
  console.log({ ...tally, violations: tally.violations.length });
  return tally.violations.length === 0;
}

const isGood = plant ? (await mapConcurrently(PLANTS, processes, isFound)).every(Boolean) : await holds();
process.exitCode = isGood ? 0 : 1;
