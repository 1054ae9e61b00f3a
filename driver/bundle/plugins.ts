import { readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname } from "node:path";
import { pathToFileURL } from "node:url";
import { build as buildFile, type Plugin } from "esbuild";
import { NATIVE_PREFIX } from "../../core/code/load-bundle.ts";
import { isNative, packageFolder } from "./native.ts";

/** Each file keeps its own `import.meta` and `__dirname`, so that it still finds the files beside it. */
export const fileLocations: Plugin = {
  name: "file-locations",
  setup(build) {
    build.onLoad({ filter: /\.[cm]?[jt]sx?$/, namespace: "file" }, async ({ path }) => {
      const source = readFileSync(path, "utf8");
      if (!/import\.meta|__dirname|__filename/.test(source)) return undefined;
      const meta = { url: pathToFileURL(path).href, filename: path, dirname: dirname(path) };
      const values = {
        "import.meta": meta,
        ...Object.fromEntries(Object.entries(meta).map(([name, text]) => [`import.meta.${name}`, text])),
        __filename: path,
        __dirname: meta.dirname,
      };
      // Unlike `transform`, this heeds the file's tsconfig.json, as the build of the other files does.
      const { outputFiles } = await buildFile({
        absWorkingDir: meta.dirname,
        entryPoints: [path],
        outdir: ".",
        allowOverwrite: true,
        write: false,
        define: Object.fromEntries(
          Object.entries(values).map(([name, value]) => [name, JSON.stringify(value)]),
        ),
        sourcemap: "inline",
        sourcesContent: false,
        platform: "node",
        target: "node20",
        logLevel: "silent",
      });
      return { contents: outputFiles[0].text, loader: "js" };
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
