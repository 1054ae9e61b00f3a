import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";

const ROOT = join(import.meta.dirname, "../..");
/** What a later file in the same process would notice. */
const LASTING = /\bvi\.(mock|stub|spyOn|useFake)|mockClient|process\.(chdir|on|env\.\w+ =)|globalThis/;
/** In a module that files share, it would run for the first of them only. */
const HOOK = /^(before|after)(All|Each)\(/m;

function needsOwnProcess(file: string, seen = new Set<string>()): boolean {
  if (seen.has(file) || !file.startsWith(join(ROOT, "test"))) return false;
  const source = readFileSync(file, "utf8");
  if (LASTING.test(source) || (seen.size > 0 && HOOK.test(source))) return true;
  seen.add(file);
  return [...source.matchAll(/^(?:import|\}).* from "(\..*\.ts)";$/gm)].some(([, path]) =>
    needsOwnProcess(join(dirname(file), path), seen),
  );
}

/** The other test files share a process, which spares each the loading of the source and the compiler's warm-up. */
export const ISOLATED = readdirSync(join(ROOT, "test"), { recursive: true, encoding: "utf8" })
  .map((name) => join(ROOT, "test", name))
  .filter((file) => file.endsWith(".test.ts") && needsOwnProcess(file))
  .map((file) => relative(ROOT, file));
