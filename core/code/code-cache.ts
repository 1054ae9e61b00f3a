/**
 * Loads fanwise's own bundles with the bytecode that an earlier process compiled for them, which is most of what
 * a short run would spend on starting. A cache lies beside the code, so whoever can write one could write the other.
 *
 *     <checksum of the source and of all below: 4 bytes> <the kinds of work that it has seen, as JSON> ⏎ <V8's data>
 */
import { isAscii } from "node:buffer";
import * as fs from "node:fs";
import { createRequire, Module } from "node:module";
import { basename, dirname, join } from "node:path";
import { cachedDataVersionTag } from "node:v8";
import { Script } from "node:vm";
import { crc32 } from "node:zlib";

const CHECKSUM_BYTES = 4;
/** Our other bundles, and the one package of every run that cannot be bundled. */
const CACHED_TOO = /^\.\/.*\.js$|^esbuild$/;

interface Compiled {
  readonly script: Script;
  readonly path: string;
  readonly sourceSum: number;
  /** Those of the cache that it came from. */
  topics: readonly string[] | undefined;
}

export class CodeCache {
  readonly #folder: string;
  /** It stands for V8's version, its flags and the processor. */
  readonly #tag = cachedDataVersionTag();
  readonly #compiled: Compiled[] = [];
  readonly #topics = new Set<string>();
  #savedCount = -1;

  constructor(folder: string) {
    this.#folder = folder;
  }

  /** As `require`, for the real path of a CommonJS file. */
  load<Exports>(file: string): Exports {
    const require = createRequire(file);
    const loaded = require.cache[file];
    if (loaded) return loaded.exports as Exports;
    const inner = (specifier: string): unknown => {
      this.#topics.add(specifier);
      return CACHED_TOO.test(specifier) ? this.load(require.resolve(specifier)) : require(specifier);
    };
    const wrapper = this.#compile(file).runInThisContext() as (...args: unknown[]) => void;
    const module = Object.assign(new Module(file), { filename: file, loaded: true });
    wrapper.call(module.exports, module.exports, Object.assign(inner, require), module, file, dirname(file));
    // A plain `require` of the same file must get this copy, with its classes and its state.
    require.cache[file] = module;
    return module.exports as Exports;
  }

  /**
   * V8 compiles a function when it is first called, so this is for when work has been done. It writes only after work
   * of a new kind, which is known by its `topic` or by the modules that it required. It never throws.
   */
  save(topic?: string): void {
    if (topic !== undefined) this.#topics.add(topic);
    if (this.#topics.size === this.#savedCount || cachedDataVersionTag() !== this.#tag) return;
    this.#savedCount = this.#topics.size;
    for (const compiled of this.#compiled) {
      const topics = [...new Set([...(compiled.topics ?? []), ...this.#topics])];
      if (topics.length !== compiled.topics?.length) writeCache(Object.assign(compiled, { topics }));
    }
  }

  #compile(file: string): Script {
    const bytes = fs.readFileSync(file);
    const path = join(this.#folder, `${basename(file)}-${process.version}-${this.#tag.toString(16)}`);
    const sourceSum = crc32(bytes);
    const cache = readCache(path, sourceSum);
    const source = bytes.toString(isAscii(bytes) ? "latin1" : "utf8");
    const script = new Script(`(function (exports, require, module, __filename, __dirname) {${source}\n})`, {
      filename: file,
      cachedData: cache?.data,
    });
    this.#compiled.push({
      script,
      path,
      sourceSum,
      topics: script.cachedDataRejected ? undefined : cache?.topics,
    });
    return script;
  }
}

/** V8 checks only the source's length, and would crash on damaged data. */
function readCache(path: string, sourceSum: number): { topics: string[]; data: Buffer } | undefined {
  try {
    const bytes = fs.readFileSync(path);
    const body = bytes.subarray(CHECKSUM_BYTES);
    if (bytes.readUInt32LE() !== crc32(body, sourceSum)) return undefined;
    const cut = body.indexOf("\n");
    return { topics: JSON.parse(body.toString("utf8", 0, cut)) as string[], data: body.subarray(cut + 1) };
  } catch {
    return undefined;
  }
}

function writeCache({ path, sourceSum, topics, script }: Compiled): void {
  const draft = `${path}.${process.pid}`;
  try {
    fs.mkdirSync(dirname(path), { recursive: true });
    // First, so that a read-only installation does not pay for data that it cannot keep.
    fs.writeFileSync(draft, "");
    try {
      const head = `${" ".repeat(CHECKSUM_BYTES)}${JSON.stringify(topics)}\n`;
      const bytes = Buffer.concat([Buffer.from(head), script.createCachedData()]);
      bytes.writeUInt32LE(crc32(bytes.subarray(CHECKSUM_BYTES), sourceSum));
      fs.writeFileSync(draft, bytes);
      fs.renameSync(draft, path);
    } finally {
      fs.rmSync(draft, { force: true });
    }
  } catch {
    // The next process compiles for itself, as this one did.
  }
}
