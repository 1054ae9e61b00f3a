/** Builds dist/: the library and command line, the task function, the construct, and their types. */
import { chmodSync, copyFileSync, mkdirSync, readFileSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import * as esbuild from "esbuild";
import { asAscii } from "./ascii.mjs";
import { buildPage } from "./build-page.mjs";
import { buildTypes } from "./build-types.mjs";
import { importsOf } from "./imports.mjs";
import { licencesOf } from "./licences.mjs";

const root = join(import.meta.dirname, "..");
const require = createRequire(import.meta.url);
const write = (name, text) => writeFileSync(join(root, "dist", name), text);
const started = new Date();

/** Every file that goes into dist/, so that the licences of other people's code go with it. */
const inputs = [];
async function build(options) {
  const result = await esbuild.build({ ...options, metafile: true });
  inputs.push(...Object.keys(result.metafile.inputs));
  return result;
}

/** CommonJS starts faster, and loads from both module systems. */
const common = {
  absWorkingDir: root,
  bundle: true,
  platform: "node",
  target: "node20",
  format: "cjs",
  define: { "import.meta.dirname": "__dirname" },
  supported: { "dynamic-import": false },
  logLevel: "warning",
};

/** Each of these gets a file of its own beside the handler, so that a task which needs none never parses it. */
const SDK_CLIENTS = ["@aws-sdk/client-s3", "@aws-sdk/client-secrets-manager"];
const fileOf = (client) => `${client.split("/")[1]}.js`;
const splitSdk = (folder) => ({
  name: "split-sdk",
  setup: (plugin) =>
    plugin.onResolve({ filter: /^@aws-sdk\/client-/ }, ({ path }) =>
      SDK_CLIENTS.includes(path) ? { path: `${folder}/${fileOf(path)}`, external: true } : undefined,
    ),
});
/** So do the functions of columns, which a worker needs only to run a job's top level. */
const splitColumns = {
  name: "split-columns",
  setup: (plugin) =>
    plugin.onResolve({ filter: /\/columns\/index\.ts$/ }, () => ({ path: "./columns.js", external: true })),
};
/** DuckDB's JavaScript is 187 files, which take longer to find than its native library takes to load. */
const joinedDuckdb = (folder) => ({
  name: "joined-duckdb",
  setup: (plugin) =>
    plugin.onResolve({ filter: /^@duckdb\/node-api$/ }, () => ({
      path: `${folder}/duckdb.js`,
      external: true,
    })),
});

/** The driver holds these itself, so that they are in its code cache, and need not be looked for. */
const ON_EVERY_RUN = ["acorn", "commander", "eslint-scope", "snappyjs"];
const dependencies = Object.keys(require("../package.json").dependencies);

rmSync(join(root, "dist"), { recursive: true, force: true });
mkdirSync(join(root, "dist", "task"), { recursive: true });
const types = process.argv.includes("--no-types") ? undefined : buildTypes(join(root, "dist", "types"));

await Promise.all([
  // One file behind every entry point, so that they share their classes and state.
  build({
    ...common,
    outfile: "dist/driver.cjs",
    external: dependencies.filter((name) => !ON_EVERY_RUN.includes(name)),
    plugins: [splitSdk("./task"), joinedDuckdb("./task")],
    stdin: {
      resolveDir: root,
      contents: `
        export const index = () => require("./driver/index.ts");
        export const testing = () => require("./driver/testing.ts");
        export const cli = () => require("./driver/cli/main.ts");`,
    },
  }),
  build({ ...common, packages: "external", entryPoints: ["infra/index.ts"], outfile: "dist/cdk.cjs" }),
  build({
    ...common,
    outfile: "dist/task/index.js",
    stdin: {
      resolveDir: root,
      contents: `
        export { handler } from "./functions/task/index.ts";
        export { serve } from "./functions/task/worker.ts";`,
    },
    external: ["@duckdb/*"],
    plugins: [splitSdk("."), splitColumns, joinedDuckdb(".")],
  }),
  build({ ...common, entryPoints: ["functions/task/launch.ts"], outfile: "dist/task/worker.js" }),
  build({
    ...common,
    entryPoints: ["driver/cli/launch.ts"],
    outfile: "dist/cli.cjs",
    banner: { js: "#!/usr/bin/env node" },
  }),
  build({ ...common, entryPoints: ["core/api/columns/index.ts"], outfile: "dist/task/columns.js" }),
  build({
    ...common,
    entryPoints: ["@duckdb/node-api"],
    outfile: "dist/task/duckdb.js",
    external: ["@duckdb/node-bindings"],
    banner: {
      js: `/*\n${readFileSync(join(dirname(require.resolve("@duckdb/node-api/package.json")), "LICENSE"))}*/`,
    },
  }),
  ...SDK_CLIENTS.map((client) =>
    build({
      ...common,
      stdin: {
        resolveDir: root,
        contents: `export { ${importsOf(root, client).join(", ")} } from "${client}";`,
      },
      // Only from its ES modules can the SDK's unused parts be left out.
      mainFields: ["module", "main"],
      conditions: ["module"],
      outfile: `dist/task/${fileOf(client)}`,
      minify: true,
      keepNames: true,
    }),
  ),
  build({ ...common, entryPoints: ["functions/coordinator/index.ts"], outdir: "dist/coordinator" }),
  // In a folder named driver, by which the driver tells its own stack frames from the job's.
  build({
    ...common,
    entryPoints: { turn: "functions/coordinator/turn.ts", "string-width": "string-width" },
    outdir: "dist/coordinator/driver",
    external: ["@duckdb/*", "esbuild"],
    plugins: [splitSdk("."), joinedDuckdb(".")],
  }),
  build({ ...common, entryPoints: ["functions/coordinator/gate.ts"], outfile: "dist/gate/index.js" }),
  build({ ...common, entryPoints: ["functions/trigger/index.ts"], outdir: "dist/trigger" }),
  build({
    ...common,
    packages: "external",
    entryPoints: ["driver/bundle/prepare.ts"],
    outfile: "dist/prepare-job.cjs",
  }),
  buildPage(root, join(root, "dist", "report-page")),
  types,
]);

for (const name of ["driver.cjs", "task/index.js", "task/duckdb.js"])
  write(name, asAscii(readFileSync(join(root, "dist", name), "utf8")));
for (const name of ["duckdb.js", ...SDK_CLIENTS.map(fileOf)])
  copyFileSync(join(root, "dist", "task", name), join(root, "dist", "coordinator", "driver", name));
for (const name of ["coordinator", "gate", "trigger"])
  write(`${name}/package.json`, '{ "type": "commonjs" }\n');

write("task/package.json", '{ "type": "commonjs" }\n');
chmodSync(join(root, "dist", "cli.cjs"), 0o755);
for (const entry of ["index", "testing"]) {
  write(`${entry}.cjs`, `module.exports = require("./driver.cjs").${entry}();\n`);
  const names = Object.keys(require(`../dist/${entry}.cjs`)).join(", ");
  write(`${entry}.mjs`, `import all from "./${entry}.cjs";\nexport const { ${names} } = all;\n`);
}
write("cdk.mjs", 'export * from "./cdk.cjs";\n');
write("THIRD-PARTY-LICENSES.txt", licencesOf(root, inputs));

// ready.mjs looks for this. It is dated from the start, so that a file saved during the build brings on another.
if (types) {
  write(".built", "");
  utimesSync(join(root, "dist", ".built"), started, started);
}
