// `npm run bench -- --help` lists the options. The tables go to standard output, progress to standard error.
import { mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, cpus, tmpdir, totalmem } from "node:os";
import { join } from "node:path";
import { messageOf } from "../core/errors.ts";
import { besidePeers } from "./beside-peers.ts";
import { parseOptions } from "./options.ts";
import { CORES, MANIFEST } from "./run-fanwise.ts";
import { besideFiles } from "./s3/beside-files.ts";

const options = parseOptions();
// All engines shuffle through this one folder, and so through the same disk.
const folder = mkdtempSync(join(tmpdir(), "fanwise-bench-"));
try {
  const { tables, notes } = await (options.s3 ? besideFiles : besidePeers)(options, folder);
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  const conditions = [
    `Timed runs: ${options.rounds} each, with the fastest and slowest in brackets.`,
    options.engines.includes("fanwise") &&
      `fanwise ${MANIFEST.version} (Node ${process.versions.node}), --concurrency ${CORES}: the median of the whole command, workers included.`,
    ...notes,
    `${cpus()[0]?.model ?? "Unknown processor"}, ${availableParallelism()} cores, ${memory}, ${process.platform} ${process.arch}.`,
  ].flatMap((line) => (line ? [`- ${line}`] : []));
  console.log([...tables, conditions.join("\n")].join("\n\n"));
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
} finally {
  rmSync(folder, { recursive: true, force: true });
}
