import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";

/** A folder that lasts until the end of the calling test file. */
export function tempFolder() {
  const folder = mkdtempSync(join(tmpdir(), "fanwise-store-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
