/** A local worker's first code, built as dist/task/worker.js. It serves with the very file that Lambda loads. */
import { join } from "node:path";
import { setFlagsFromString } from "node:v8";
import { CodeCache } from "../../core/code/code-cache.ts";
import type * as Worker from "./worker.ts";

// The heap has its size by now. While the flags differ from the usual, V8 refuses the bytecode that Node brings for
// its own modules, and each size of worker needs a cache of its own.
setFlagsFromString("--max-old-space-size=0 --max-semi-space-size=0");

const folder = import.meta.dirname;
const cache = new CodeCache(join(folder, "..", ".cache"));
cache.load<typeof Worker>(join(folder, "index.js")).serve((kind) => cache.save(kind));
