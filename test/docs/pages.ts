import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../support/cli.ts";

const FENCE = /^( *)```(\w*).*\n([^]*?)^\1```$/gm;

const paths = [
  "README.md",
  ...readdirSync(join(ROOT, "docs")).flatMap((name) => (name.endsWith(".md") ? `docs/${name}` : [])),
  "templates/project/README.md",
];

/** `prose` is the page without its code blocks, and a block's `place` is like "docs/api.md:23". */
export const pages = paths.map((path) => {
  const text = readFileSync(join(ROOT, path), "utf8");
  const blocks = [...text.matchAll(FENCE)].map(({ 2: language, 3: code, index }) => ({
    path,
    place: `${path}:${text.slice(0, index).split("\n").length}`,
    language,
    code,
  }));
  return { path, prose: text.replace(FENCE, ""), blocks };
});

export const blocksIn = (...languages) =>
  pages.flatMap(({ blocks }) => blocks).filter(({ language }) => languages.includes(language));
