import { execFileSync } from "node:child_process";
import { cpSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { NATIVE_PREFIX, requireExternal } from "../../core/code/load-bundle.ts";
import { functionCode } from "../../infra/function-code.ts";
import { withNodeModules } from "../../infra/packages/node-modules.ts";
import { project } from "../support/cli.ts";
import { assetOf } from "./synth.ts";

const MACHINES = { x64: 62, arm64: 183 };

/** An ELF header, and a table of the names that the binary links to. */
function elf(cpu, ...names) {
  const header = Buffer.alloc(64);
  header.write("\x7fELF", "latin1");
  header.writeUInt16LE(MACHINES[cpu], 18);
  return Buffer.concat([header, Buffer.from(`\0${["libc.so.6", ...names].join("\0")}\0`)]);
}
const MACH_O = Buffer.from("cffaedfe0c000001", "hex");

/** The files of a package at `path`. It exports its version, and what its dependencies export. */
function pack(path, manifest = {}, files = {}) {
  const { version = "1.0.0", dependencies = {} } = manifest;
  const needs = Object.keys(dependencies).map((name) => `require("${name}")`);
  const all = {
    "package.json": JSON.stringify({ name: path.split("node_modules/").at(-1), version, ...manifest }),
    "index.js": `module.exports = ["${version}", ${needs}];`,
    ...files,
  };
  return Object.fromEntries(
    Object.entries(all).map(([name, text]) => [`node_modules/${path}/${name}`, text]),
  );
}

function assetWith(folder, names, architecture = "arm64", handler = project({ "index.js": "" })) {
  return assetOf(functionCode(handler, withNodeModules([], names, architecture, folder)));
}

beforeEach(() => {
  vi.stubEnv("XDG_CACHE_HOME", project());
  vi.stubEnv("npm_config_cache", project());
  vi.stubEnv("npm_config_registry", "http://127.0.0.1:9");
  vi.stubEnv("npm_config_fetch_retries", "0");
  vi.stubEnv("npm_config_update_notifier", "false");
});
afterEach(() => vi.unstubAllEnvs());

test("each package finds in the asset the version that it finds in the project", () => {
  const folder = project({
    ...pack("a", { dependencies: { shared: "*", b: "*" } }),
    ...pack("a/node_modules/shared", { version: "2.0.0", dependencies: { deep: "*" } }),
    ...pack("a/node_modules/deep", { version: "3.0.0" }),
    ...pack("b", { dependencies: { shared: "*", deep: "*" } }),
    ...pack("shared"),
    ...pack("deep", { version: "4.0.0" }),
    ...pack("unused"),
  });
  const asset = assetWith(folder, ["a"]);
  const load = (from) => createRequire(join(from, "index.js"))("a");
  expect(load(asset)).toEqual(load(folder));
  expect(readdirSync(join(asset, "node_modules"))).toEqual(["a", "b", "deep", "shared"]);
});

test("a linked package, as pnpm makes them, finds its dependencies beside its target", () => {
  const folder = project({
    ...pack(".pnpm/a/node_modules/a", { dependencies: { b: "*" } }),
    ...pack(".pnpm/a/node_modules/b", { dependencies: { a: "*" } }),
  });
  symlinkSync(join(folder, "node_modules/.pnpm/a/node_modules/a"), join(folder, "node_modules/a"));
  expect(readdirSync(join(assetWith(folder, ["a"]), "node_modules"))).toEqual(["a", "b"]);
});

test("a patched package makes another asset", () => {
  const folder = project(pack("a"));
  const before = assetWith(folder, ["a"]).split("asset.")[1];
  writeFileSync(join(folder, "node_modules/a/index.js"), "module.exports = 2;");
  expect(assetWith(folder, ["a"]).split("asset.")[1]).not.toBe(before);
});

test("of the binaries that a package carries, only Lambda's are taken", () => {
  const files = {
    "prebuilds/darwin-arm64.node": MACH_O,
    "prebuilds/win32-x64.node": "MZ",
    "prebuilds/linux-x64.node": elf("x64"),
    "prebuilds/linux-arm64.node": elf("arm64", "GLIBC_2.34"),
    "prebuilds/linux-arm64.musl.node": elf("arm64", "libc.musl-aarch64.so.1"),
    "prebuilds/MZ.txt": "MZ",
  };
  const folder = project(pack("a", { napi: {} }, files));
  const taken = (architecture) =>
    readdirSync(join(assetWith(folder, ["a"], architecture), "node_modules/a/prebuilds"));
  expect(taken("arm64")).toEqual(["MZ.txt", "linux-arm64.node"]);
  expect(taken("x86_64")).toEqual(["MZ.txt", "linux-x64.node"]);
});

describe("a package with a build for each platform, installed on a Mac", () => {
  function onMac() {
    const builds = {
      "a-darwin-arm64": [{ os: ["darwin"], cpu: ["arm64"] }, MACH_O],
      "a-linux-x64": [{ os: ["linux"], cpu: ["x64"], libc: ["glibc"] }, elf("x64")],
      "a-linux-arm64": [{ os: ["linux"], cpu: ["arm64"], libc: ["glibc"] }, elf("arm64")],
      "a-linux-arm64-musl": [{ os: ["linux"], cpu: ["arm64"], libc: ["musl"] }, elf("arm64")],
    };
    const scripts = { install: "exit 1" };
    const packs = Object.entries(builds).map(([name, [fields, binary]]) =>
      pack(name, { ...fields, scripts }, { "a.node": binary }),
    );
    const published = join(project(Object.assign({}, ...packs)), "node_modules");
    const optionalDependencies = {};
    for (const name of Object.keys(builds)) {
      execFileSync("tar", ["-czf", `${name}.tgz`, name], { cwd: published });
      optionalDependencies[name] = `file:${join(published, name)}.tgz`;
    }
    const folder = project(pack("a", { optionalDependencies }));
    cpSync(join(published, "a-darwin-arm64"), join(folder, "node_modules/a-darwin-arm64"), {
      recursive: true,
    });
    return { folder, published };
  }

  test("gets Lambda's build from npm, once, and runs none of its scripts", () => {
    const { folder, published } = onMac();
    assetWith(folder, ["a"]);
    rmSync(published, { recursive: true });
    const modules = join(assetWith(folder, ["a"]), "node_modules");
    expect(readdirSync(modules)).toEqual(["a", "a-linux-arm64"]);
    expect(readFileSync(join(modules, "a-linux-arm64/a.node"))).toEqual(elf("arm64"));
  });

  test("a build that npm fails to get is an error, and nothing is cached", () => {
    const folder = project(pack("a", { optionalDependencies: { "a-linux-arm64": "1.0.0" } }));
    expect(() => assetWith(folder, ["a"])).toThrow(
      /build of a@1.0.0 for Linux on arm64 .* reaches its registry.\nnpm did not get a-linux-arm64/,
    );
    expect(readdirSync(join(process.env.XDG_CACHE_HOME, "fanwise"))).toEqual([]);
  });
});

test.each([
  ["neither it nor its dependencies hold one", {}],
  ["build/a.node is for macOS", { "build/a.node": MACH_O }],
  ["build/a.node is for another processor", { "build/a.node": elf("x64") }],
  [
    "build/a.node needs glibc 2.38, and Lambda has 2.34",
    { "build/a.node": elf("arm64", "GLIBC_2.38", "GLIBC_2.4") },
  ],
  [
    "build/a.node is not built for Lambda's version of Node",
    { "build/a.node": elf("arm64", "_ZN2v87Isolate10GetCurrentEv", "node_register_module_v115") },
  ],
])("a dependency that must be compiled is refused: %s", (reason, files) => {
  const folder = project({
    ...pack("wrapper", { dependencies: { a: "*" } }),
    ...pack("a", {}, { "binding.gyp": "", ...files }),
  });
  expect(() => assetWith(folder, ["wrapper"])).toThrow(
    `wrapper@1.0.0 needs a@1.0.0, which has no prebuilt binary for Lambda (glibc Linux on arm64): ${reason}. `,
  );
});

test("an optional dependency that must be compiled is left out", () => {
  const folder = project({
    ...pack("a", { optionalDependencies: { faster: "*" } }),
    ...pack("faster", {}, { "binding.gyp": "", "build/a.node": MACH_O }),
  });
  expect(readdirSync(join(assetWith(folder, ["a"]), "node_modules"))).toEqual(["a"]);
});

test("a package that is not installed, or that clashes with fanwise's own, is refused", () => {
  const folder = project(pack("a"));
  expect(() => assetWith(folder, ["b"])).toThrow(
    /nodeModules names b, which cannot be found from .*Install it/,
  );
  expect(() => withNodeModules([{ name: "a", version: "2.0.0", folder }], ["a"], "arm64", folder)).toThrow(
    "nodeModules names a@1.0.0, but fanwise brings 2.0.0.",
  );
});

test("a job that was bundled on Windows finds a package beside the handler, or says where to add it", () => {
  const load = (name) => requireExternal(`${NATIVE_PREFIX}C:\\jobs|${name}`);
  expect(load("picomatch")).toBeTypeOf("function");
  expect(() => load("absent")).toThrow(/absent holds machine code.*Add it to the engine's nodeModules/);
});
