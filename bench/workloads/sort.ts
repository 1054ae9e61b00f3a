import { createHash } from "node:crypto";
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { linesFile } from "../data/lines.ts";
import { seededRandom } from "../data/random.ts";
import type { Workload } from "../workload.ts";

/** Lines of 100 bytes, sorted by their first 10 and saved, after the Sort Benchmark's rules. */
export const sort: Workload = {
  name: "sort",
  job: "bench/jobs/sort.ts",
  sparkObject: "Sort",
  targets: { spark: 1.5 },
  readsFiles: true,
  prepare(scale) {
    const count = Math.ceil(10e6 * scale);
    const random = seededRandom(1);
    const character = (): number => 33 + Math.floor(random() * 94);
    const input = linesFile(`sort-1-${count}.txt`, count, (index) => {
      const key = String.fromCharCode(...Array.from({ length: 10 }, character));
      return `${key} ${String(index).padStart(32, "0")} ${String.fromCharCode(character()).repeat(55)}`;
    });
    return { args: { input }, label: `${count / 1e4} MB` };
  },
  takeOutput(folder) {
    const hash = createHash("sha256");
    const parts = readdirSync(folder).filter((name) => name.startsWith("part-"));
    for (const name of parts.sort()) hash.update(readFileSync(join(folder, name)));
    rmSync(folder, { recursive: true });
    return hash.digest("hex");
  },
};
