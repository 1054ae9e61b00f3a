/** Tells the packages that hold machine code, which a job's bundle leaves out and a stack must bring. */
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";

/** A package.json. */
export interface Manifest {
  readonly name?: string;
  readonly version?: string;
  readonly dependencies?: Readonly<Record<string, string>>;
  readonly optionalDependencies?: Readonly<Record<string, string>>;
  readonly peerDependencies?: Readonly<Record<string, string>>;
  readonly peerDependenciesMeta?: Readonly<Record<string, { readonly optional?: boolean }>>;
  readonly os?: string | readonly string[];
  readonly cpu?: string | readonly string[];
  readonly libc?: string | readonly string[];
  readonly napi?: unknown;
}

export function manifestOf(folder: string): Manifest {
  return JSON.parse(readFileSync(join(folder, "package.json"), "utf8")) as Manifest;
}

/** The copy of a package that code in `from` would load. `require.resolve` fails on one that hides its manifest. */
export function packageFolder(name: string, from: string): string | undefined {
  const folder = join(from, "node_modules", name);
  if (existsSync(join(folder, "package.json"))) return folder;
  return dirname(from) === from ? undefined : packageFolder(name, dirname(from));
}

const ADDON_LOADER = /^(bindings|nan|node-addon-api|node-gyp-build|prebuild-install|@mapbox\/node-pre-gyp)$/;
const PLATFORM_BUILD = /(linux|darwin|win32)-(x64|arm64)/;

export function isNative(folder: string): boolean {
  const manifest = manifestOf(folder);
  return (
    existsSync(join(folder, "binding.gyp")) ||
    manifest.napi !== undefined ||
    Object.keys(manifest.dependencies ?? {}).some((name) => ADDON_LOADER.test(name)) ||
    Object.keys(manifest.optionalDependencies ?? {}).some((name) => PLATFORM_BUILD.test(name))
  );
}
