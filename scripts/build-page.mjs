/** Builds the script and the style sheet that every HTML report holds. */
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { build } from "esbuild";

/** dagre's own bundle has graphlib inside it. */
const INLINED = { "@dagrejs/dagre": ["@dagrejs/graphlib"] };

export async function buildPage(root, folder) {
  const { outputFiles, metafile } = await build({
    absWorkingDir: root,
    entryPoints: [
      { in: "report-page/main.tsx", out: "page" },
      { in: "report-page/styles/index.css", out: "page" },
    ],
    outdir: folder,
    bundle: true,
    minify: true,
    target: ["chrome123", "firefox120", "safari17.5"],
    legalComments: "none",
    metafile: true,
    write: false,
    logLevel: "warning",
  });
  mkdirSync(folder, { recursive: true });
  for (const { path, text } of outputFiles) {
    const whole = path.endsWith(".js") ? `/*\n${licences(root, metafile)}*/\n${text}` : text;
    if (/<!--|<\/?(script|style)/i.test(whole))
      throw new Error(`${basename(path)} would break out of its element.`);
    // A browser drops carriage returns before it checks the hash.
    writeFileSync(path, whole.replaceAll("\r", ""));
  }
}

function licences(root, { inputs }) {
  const names = Object.keys(inputs).flatMap(
    (path) => /.*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(path)?.[1] ?? [],
  );
  return [...new Set(names.flatMap((name) => [name, ...(INLINED[name] ?? [])]))]
    .map((name) => `${name}\n\n${readFileSync(join(root, "node_modules", name, "LICENSE"), "utf8")}`)
    .join("\n");
}
