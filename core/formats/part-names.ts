/** Files named like this count only while a manifest lists them. */
const PART_NAME = /^part-\d{5,}-fw[0-9a-f]{16}-[0-9a-f]{8}\./;

/** Every file of one write has this in its name. */
export function commitTag(commitId: string): string {
  return `-fw${commitId}-`;
}

export function partName(partition: number, commitId: string, attempt: string, extension: string): string {
  return `part-${String(partition).padStart(5, "0")}${commitTag(commitId)}${attempt}${extension}`;
}

export function isPartName(name: string): boolean {
  return PART_NAME.test(name);
}
