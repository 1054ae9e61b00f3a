import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

const HEAD =
  "The files in this folder hold code of the packages below. report-page/page.js begins with the licences of its own.";

/** The licence of each package that has a file among these inputs of esbuild's, which are paths from `root`. */
export function licencesOf(root, inputs) {
  const folders = new Set(inputs.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []));
  // Dozens of the AWS SDK's packages have the same text.
  const byText = new Map();
  for (const folder of [...folders].sort()) {
    const { name, version, license } = JSON.parse(readFileSync(join(root, folder, "package.json"), "utf8"));
    const text = textOf(join(root, folder), license);
    byText.set(text, new Set(byText.get(text)).add(`${name}@${version} (${license})`));
  }
  const sections = [...byText].map(([text, names]) => `${[...names].join("\n")}\n\n${text}`);
  return `${[HEAD, ...sections].join(`\n\n${"=".repeat(80)}\n\n`)}\n`;
}

function textOf(folder, license) {
  const files = readdirSync(folder).filter((name) => /^(licen[cs]e|notice)/i.test(name));
  if (files.length > 0)
    return files.map((name) => readFileSync(join(folder, name), "utf8").trim()).join("\n\n");
  if (license === "Apache-2.0") return "The Apache License 2.0, whose text is in fanwise's own LICENSE.";
  throw new Error(`${folder} is bundled, but has no licence file. Add its text to scripts/licences.mjs.`);
}
