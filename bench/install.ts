/** Installs peers under `.cache/`, on first use. */
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { CACHE } from "./cache.ts";

export interface Program {
  /** The package, with its version. */
  readonly spec: string;
  /** Under `.cache/`. */
  readonly folder: string;
  /** Gives the program's place in an installation, if it is there and whole. */
  readonly find: (prefix: string) => string | undefined;
  /** What to do without it, as the end of a sentence. */
  readonly otherwise: string;
}

export function alreadyInstalled({ folder, find }: Program): string | undefined {
  return find(join(CACHE, folder));
}

export function fromCondaForge(program: Program): string {
  const channel = ["--override-channels", "-c", "conda-forge"];
  return installed(program, "conda-forge", (prefix) => [
    ["micromamba", "create", "--yes", "--quiet", "--prefix", prefix, ...channel, program.spec],
  ]);
}

export function fromPyPi(program: Program): string {
  return installed(program, "PyPI", (prefix) => [
    ["python3", "-m", "venv", "--clear", prefix],
    [join(prefix, "bin", "python"), "-m", "pip", "install", "--quiet", program.spec],
  ]);
}

function installed(program: Program, source: string, commandsFor: (prefix: string) => string[][]): string {
  const { spec, folder, otherwise } = program;
  const present = alreadyInstalled(program);
  if (present) return present;
  const prefix = join(CACHE, folder);
  const failure = (cause: string): Error =>
    new Error(`${spec} could not be installed: ${cause}. Mend that, ${otherwise}.`);
  console.error(`Installing ${spec} from ${source} in ${prefix}`);
  for (const [name, ...args] of commandsFor(prefix)) {
    const { error, status } = spawnSync(name, args, { stdio: ["ignore", 2, 2] });
    if (status !== 0) throw failure(`${name} ${error ? "is not on the PATH" : "failed"}`);
  }
  const found = alreadyInstalled(program);
  if (found) return found;
  throw failure(`${prefix} does not hold it`);
}
