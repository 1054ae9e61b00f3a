import { execFileSync } from "node:child_process";
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { delimiter, join } from "node:path";
import { afterEach, describe, expect, test, vi } from "vitest";
import { LAMBDA_UNZIPPED_BYTES_MAX, MIB } from "../../core/limits.ts";
import { duckdbPackages } from "../../infra/packages/duckdb.ts";
import { builtHandler, functionCode } from "../../infra/function-code.ts";
import manifest from "../../package.json" with { type: "json" };
import { assetOf, scratchFolder } from "./synth.ts";

const ARM = { architecture: "arm64", binding: "node-bindings-linux-arm64" };
const X86 = { architecture: "x86_64", binding: "node-bindings-linux-x64" };
const [own, foreign] = process.arch === "arm64" ? [ARM, X86] : [X86, ARM];

const taskCode = (architecture, handler) => functionCode(handler, duckdbPackages(architecture));

afterEach(() => vi.unstubAllEnvs());

function handlerFolder(source = "exports.handler = async () => 1;") {
  const folder = scratchFolder();
  writeFileSync(join(folder, "index.js"), source);
  return folder;
}

const stage = (architecture, handler, outdir) => assetOf(taskCode(architecture, handler), outdir);

/** Puts a script in npm's place, with an empty cache. Gives a function that lists the calls so far. */
function fakeNpm(script) {
  const folder = scratchFolder();
  mkdirSync(join(folder, "package"));
  writeFileSync(join(folder, "package", "duckdb.node"), "fetched");
  writeFileSync(join(folder, "calls"), "");
  writeFileSync(join(folder, "npm"), `#!/bin/sh\ncd "${folder}"\necho "$1 $2" >> calls\n${script}\n`, {
    mode: 0o755,
  });
  vi.stubEnv("PATH", folder + delimiter + process.env.PATH);
  vi.stubEnv("XDG_CACHE_HOME", join(folder, "cache"));
  return () => readFileSync(join(folder, "calls"), "utf8").split("\n").slice(0, -1);
}

const PACK = 'tar -czf "$npm_config_pack_destination/binding.tgz" package';

test.runIf(process.platform === "linux")("the asset holds the handler and the installed DuckDB", () => {
  const calls = fakeNpm("exit 1");
  const asset = stage(own.architecture, handlerFolder());
  expect(readdirSync(asset)).toEqual(["index.js", "node_modules"]);
  expect(readdirSync(join(asset, "node_modules/@duckdb"))).toEqual(["node-bindings", own.binding]);
  expect(readdirSync(join(asset, "node_modules/@duckdb", own.binding))).toContain("libduckdb.so");
  expect(calls()).toEqual([]);
});

test.runIf(process.platform === "linux")("its DuckDB has lost its symbol table, and still answers", () => {
  const [, { name, folder }] = duckdbPackages(own.architecture);
  const asset = stage(own.architecture, builtHandler("task"));
  const sizeIn = (place) => statSync(join(place, "libduckdb.so")).size;
  expect(sizeIn(join(asset, "node_modules", name))).toBeLessThan(0.85 * sizeIn(folder));
  const script = `require("./duckdb.js").DuckDBConnection.create()
    .then((connection) => connection.runAndReadAll("SELECT 6 * 7"))
    .then((reader) => console.log(String(reader.value(0, 0))))`;
  expect(execFileSync(process.execPath, ["-e", script], { cwd: asset, encoding: "utf8" })).toBe("42\n");
});

test("an asset is assembled again only when the handler's content changes", () => {
  fakeNpm(PACK);
  const outdir = scratchFolder();
  const first = stage(own.architecture, handlerFolder(), outdir);
  writeFileSync(join(first, "marker"), "");
  const same = stage(own.architecture, handlerFolder(), outdir);
  const changed = stage(own.architecture, handlerFolder("exports.handler = async () => 2;"), outdir);
  expect(existsSync(join(same, "marker"))).toBe(true);
  expect(changed).not.toBe(first);
  expect(readFileSync(join(changed, "index.js"), "utf8")).toContain("2");
});

describe("for another architecture", () => {
  test("the pinned binding is fetched once, and takes the place of the host's", () => {
    const calls = fakeNpm(PACK);
    stage(foreign.architecture, handlerFolder());
    const duckdb = join(stage(foreign.architecture, handlerFolder()), "node_modules/@duckdb");
    expect(calls()).toEqual([`pack @duckdb/${foreign.binding}@${manifest.dependencies["@duckdb/node-api"]}`]);
    expect(readdirSync(duckdb)).toEqual(["node-bindings", foreign.binding]);
    expect(readFileSync(join(duckdb, foreign.binding, "duckdb.node"), "utf8")).toBe("fetched");
  });

  test("the same handler makes a different asset", () => {
    fakeNpm(PACK);
    const [outdir, handler] = [scratchFolder(), handlerFolder()];
    expect(stage(foreign.architecture, handler, outdir)).not.toBe(stage(own.architecture, handler, outdir));
  });

  test("a failed fetch names the package, the remedy and npm's reason, and caches nothing", () => {
    fakeNpm("echo registry is down >&2; exit 1");
    expect(() => taskCode(foreign.architecture, handlerFolder())).toThrow(
      new RegExp(`needs @duckdb/${foreign.binding}@.*Check that npm reaches.*registry is down`, "s"),
    );
    expect(readdirSync(join(process.env.XDG_CACHE_HOME, "fanwise"))).toEqual([]);
  });
});

test("a handler that was never built says how to build it", () => {
  expect(() => taskCode(own.architecture, scratchFolder())).toThrow(/handler is missing.*npm run build/);
});

test("an asset that DuckDB takes past Lambda's limit is refused at synth", () => {
  fakeNpm(PACK);
  const handler = handlerFolder();
  truncateSync(join(handler, "index.js"), LAMBDA_UNZIPPED_BYTES_MAX - MIB / 2);
  expect(() => taskCode(own.architecture, handler)).toThrow(
    /would unzip to \d+ MiB; Lambda allows 250 MiB\. Its largest parts are the handler \(250 MiB\), @duckdb/,
  );
});
