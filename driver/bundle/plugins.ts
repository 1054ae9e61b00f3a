import { existsSync, readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, extname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { type Loader, type Plugin, transform } from "esbuild";
import { NATIVE_PREFIX } from "../../core/code/load-bundle.ts";

/** Each file keeps its own `import.meta` and `__dirname`, so that it still finds the files beside it. */
export const fileLocations: Plugin = {
  name: "file-locations",
  setup(build) {
    build.onLoad({ filter: /\.[cm]?[jt]sx?$/, namespace: "file" }, async ({ path }) => {
      const source = readFileSync(path, "utf8");
      if (!/import\.meta|__dirname|__filename/.test(source)) return undefined;
      const values = {
        "import.meta.url": pathToFileURL(path).href,
        "import.meta.filename": path,
        "import.meta.dirname": dirname(path),
        __filename: path,
        __dirname: dirname(path),
      };
      const { code } = await transform(source, {
        loader: extname(path).replace(/^\.[cm]?/, "") as Loader,
        define: Object.fromEntries(
          Object.entries(values).map(([name, text]) => [name, JSON.stringify(text)]),
        ),
        sourcefile: path,
        sourcemap: "inline",
        sourcesContent: false,
        target: "node20",
      });
      return { contents: code, loader: "js" };
    });
  },
};

/** A package with machine code cannot be bundled. It is loaded from where it is installed. */
export const nativePackages: Plugin = {
  name: "native-packages",
  setup(build) {
    build.onResolve({ filter: /^[@a-z0-9]/ }, ({ path, resolveDir }) => {
      if (isBuiltin(path)) return undefined;
      if (/^fanwise($|\/)/.test(path)) return { path, external: true };
      const name = path.split("/", path.startsWith("@") ? 2 : 1).join("/");
      const folder = packageFolder(name, resolveDir);
      if (folder === undefined || !isNative(folder)) return undefined;
      return { path: `${NATIVE_PREFIX}${resolveDir}|${path}`, external: true };
    });
  },
};

function packageFolder(name: string, from: string): string | undefined {
  const folder = join(from, "node_modules", name);
  if (existsSync(join(folder, "package.json"))) return folder;
  return dirname(from) === from ? undefined : packageFolder(name, dirname(from));
}

const ADDON_LOADER = /^(bindings|nan|node-addon-api|node-gyp-build|prebuild-install|@mapbox\/node-pre-gyp)$/;
const PLATFORM_BUILD = /(linux|darwin|win32)-(x64|arm64)/;

function isNative(folder: string): boolean {
  const manifest = JSON.parse(readFileSync(join(folder, "package.json"), "utf8")) as Record<
    string,
    object | undefined
  >;
  return (
    existsSync(join(folder, "binding.gyp")) ||
    manifest.napi !== undefined ||
    Object.keys(manifest.dependencies ?? {}).some((name) => ADDON_LOADER.test(name)) ||
    Object.keys(manifest.optionalDependencies ?? {}).some((name) => PLATFORM_BUILD.test(name))
  );
}
