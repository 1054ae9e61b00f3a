import { existsSync } from "node:fs";
import { posix } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../support/cli.ts";
import { pages } from "./pages.ts";

/** As GitHub makes them. */
function anchorsOf({ prose }) {
  const seen = new Map();
  return [...prose.matchAll(/^#+ (.*)/gm)].map(([, heading]) => {
    const slug = heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, "")
      .replaceAll(" ", "-");
    seen.set(slug, (seen.get(slug) ?? -1) + 1);
    return seen.get(slug) === 0 ? slug : `${slug}-${seen.get(slug)}`;
  });
}

const links = pages.flatMap(({ path, prose }) =>
  [...prose.replace(/`[^`\n]*`/g, "").matchAll(/\]\(([^)\s]+)\)/g)]
    .filter(([, target]) => !/^\w+:/.test(target))
    .map(([, target]) => {
      const [file, anchor] = target.split("#");
      return { from: path, target, anchor, to: file === "" ? path : posix.join(posix.dirname(path), file) };
    }),
);

test("each link leads to a file, and to a heading where it names one", () => {
  const broken = links.filter(({ to, anchor }) => {
    const page = pages.find(({ path }) => path === to);
    return anchor === undefined
      ? !existsSync(posix.join(ROOT, to))
      : !(page && anchorsOf(page).includes(anchor));
  });
  expect(links.length).toBeGreaterThan(100);
  expect(broken.map(({ from, target }) => `${from}: ${target}`)).toEqual([]);
});

test("the README lists each page", () => {
  const listed = links.filter(({ from }) => from === "README.md").map(({ to }) => to);
  expect(
    pages.map(({ path }) => path).filter((path) => path.startsWith("docs/") && !listed.includes(path)),
  ).toEqual([]);
});
