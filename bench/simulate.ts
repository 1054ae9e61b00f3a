// `npx tsx bench/simulate.ts --help` lists the options. docs/simulator.md explains the model.
import { execFileSync } from "node:child_process";
import { Argument, Command, InvalidArgumentError } from "commander";
import { MODEL, type Model } from "../simulator/index.ts";
import { positiveNumber } from "./numbers.ts";
import { CASES } from "./simulate/cases.ts";
import { describe, describeBurst } from "./simulate/print.ts";
import { simulateUploads, UPLOADS } from "./simulate/uploads.ts";

const NAMES = [...Object.keys(CASES), "uploads"];

function setting(text: string, model: Partial<Model> = {}): Partial<Model> {
  const [name, value] = text.split("=");
  if (typeof MODEL[name as keyof Model] === "number" && value && Number(value) >= 0)
    return { ...model, [name]: Number(value) };
  throw new InvalidArgumentError("Give name=number, with a name from simulator/model.ts.");
}

const command = new Command("npx tsx bench/simulate.ts")
  .description("Runs the real driver against a model of Lambda and S3. Its figures are simulated.")
  .addArgument(new Argument("[cases...]", "all, if none is named").choices(NAMES))
  .option("--scale <factor>", "a multiple of the standard size", positiveNumber, 1)
  .option("--seed <number>", "fixes the whole run", positiveNumber, 1)
  .option("--set <name=number>", "changes a figure of the model, and may be repeated", setting)
  .parse();
const { scale, seed, set: model } = command.opts<{ scale: number; seed: number; set?: Partial<Model> }>();

if (String(command.args) === "uploads") {
  console.log(`${describeBurst(await simulateUploads(Math.ceil(UPLOADS * scale), { seed, model }))}\n`);
} else if (command.args.length === 1) {
  const simulated = await CASES[command.args[0] as keyof typeof CASES](scale, { seed, model });
  console.log(`${describe(simulated)}\n`);
} else {
  // A process for each, so that each has its own peak of memory.
  const settings = Object.entries(model ?? {}).map((entry) => `--set=${entry.join("=")}`);
  for (const name of command.args.length > 0 ? command.args : NAMES) {
    const args = [process.argv[1], name, `--scale=${scale}`, `--seed=${seed}`, ...settings];
    execFileSync(process.execPath, [...process.execArgv, ...args], { stdio: "inherit" });
  }
}
