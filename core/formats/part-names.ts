import type { Attempt } from "../messages.ts";

export const MANIFEST_NAME = "_fanwise.json";
export const SUCCESS_NAME = "_SUCCESS";

/** Files named like this count only while a manifest lists them. */
const PART_NAME = /^part-\d{5,}(-[g-z]+)?-fw([0-9a-f]{16})-[0-9a-f]{8}\./;

/** Every file of one write has this in its name. */
export function commitTag(commitId: string): string {
  return `-fw${commitId}-`;
}

/** Names sort as the records do: the letters of a later piece come after the "f" of the tag. */
export function partName(
  partition: number,
  commitId: string,
  { name, piece }: Pick<Attempt, "name" | "piece">,
  extension: string,
): string {
  const place = String(partition).padStart(5, "0") + (piece ? `-${piece}` : "");
  return `part-${place}${commitTag(commitId)}${name}${extension}`;
}

export function commitIdOf(name: string): string | undefined {
  return PART_NAME.exec(name)?.[2];
}

export function isPartName(name: string): boolean {
  return PART_NAME.test(name);
}
