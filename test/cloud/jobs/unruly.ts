import { spawn } from "node:child_process";
import { writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { job } from "fanwise";

export default job(async (fw, { how }) => {
  // Its turn has 2 s, and starts no task in the last fifth.
  if (how === "late") return sleep(1650).then(() => fw.range(0, 1).count());
  while (how === "spin");
  const file = join(tmpdir(), "litter");
  writeFileSync(file, "");
  const { pid } = spawn("sleep", ["30"], { stdio: "inherit" });
  const visits = (Reflect.get(globalThis, "visits") ?? 0) + 1;
  Reflect.set(globalThis, "visits", visits);
  return { file, pid, visits, hour: new Date(0).getHours() };
});
