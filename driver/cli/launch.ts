/** The `fanwise` command, built as dist/cli.cjs. It starts workers, and only then loads the driver. */
import { join } from "node:path";
import { CodeCache } from "../../core/code/code-cache.ts";
import { startAhead, workersWanted } from "../backends/head-start.ts";
import type * as Cli from "./main.ts";

// On Node 20 the SDK prints a notice that no user of this command can act on.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
const started = startAhead(workersWanted(process.argv.slice(2)));

const dist = import.meta.dirname;
const cache = new CodeCache(join(dist, ".cache"));
process.once("exit", (code) => code === 0 && cache.save());
void cache.load<{ cli(): typeof Cli }>(join(dist, "driver.cjs")).cli().main(process.argv, started);
