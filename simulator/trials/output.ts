/** The folder that a program saves to, read without the product's readers. */
import { MANIFEST_NAME } from "../../core/formats/part-names.ts";
import type { MemoryStore } from "../memory-store.ts";
import { OUTPUT, type Pair, sorted } from "./programs.ts";

const OWN_PART = "part-00000-fw0123456789abcdef-01234567.jsonl";
const FOREIGN_FILE = "by-another-tool.jsonl";

/** What `fillOutput` puts there. */
export const OLD_PAIRS: Pair[] = [
  [-2, 1],
  [-1, 1],
];

interface Listed {
  readonly files: readonly { readonly name: string }[];
  readonly replaced: readonly { readonly path: string }[];
}

/** With an earlier save, and a file of another tool's. */
export function fillOutput(objects: MemoryStore): void {
  const [own, foreign] = OLD_PAIRS.map(([k, v]) => Buffer.from(`${JSON.stringify({ k, v })}\n`));
  const files = [{ name: OWN_PART, partition: 0, size: own.length }];
  const manifest = { version: 2, format: "jsonLines", files, replaced: [], commits: ["0123456789abcdef"] };
  objects.set(`${OUTPUT}/${OWN_PART}`, own);
  objects.set(`${OUTPUT}/${FOREIGN_FILE}`, foreign);
  objects.set(`${OUTPUT}/${MANIFEST_NAME}`, Buffer.from(JSON.stringify(manifest)));
}

/** By the rules of the manifest. Throws if a file that counts is missing or cut. */
export function committedPairs(objects: MemoryStore): Pair[] {
  const { files, replaced } = JSON.parse(textOf(objects, MANIFEST_NAME)) as Listed;
  const foreign = replaced.some(({ path }) => path === FOREIGN_FILE) ? [] : [FOREIGN_FILE];
  return pairsIn(objects, [...files.map(({ name }) => name), ...foreign]);
}

/** As a tool that knows no manifest reads it. */
export function visiblePairs(objects: MemoryStore): Pair[] {
  const names = objects.under(OUTPUT).map((url) => url.slice(OUTPUT.length + 1));
  return pairsIn(
    objects,
    names.filter((name) => !name.startsWith("_")),
  );
}

function pairsIn(objects: MemoryStore, names: readonly string[]): Pair[] {
  const lines = names.flatMap((name) => textOf(objects, name).split("\n").filter(Boolean));
  return sorted(lines.map((line) => JSON.parse(line) as { k: number; v: number }).map(({ k, v }) => [k, v]));
}

function textOf(objects: MemoryStore, name: string): string {
  const content = objects.contentAt(`${OUTPUT}/${name}`);
  if (content === undefined) throw new Error(`${name} counts, and is missing.`);
  return String(content);
}
