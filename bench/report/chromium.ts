import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { type Browser, chromium } from "playwright-core";

export const NO_CHROMIUM =
  "there is no Chromium. Put chromium on the PATH, or set FANWISE_TEST_CHROMIUM to it.";

/** Without these it calls home as it starts. */
const FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

export function findChromium(): string | undefined {
  const onPath = (process.env.PATH ?? "")
    .split(delimiter)
    .flatMap((folder) => ["chromium", "chromium-browser", "google-chrome"].map((name) => join(folder, name)));
  return process.env.FANWISE_TEST_CHROMIUM || onPath.find((path) => existsSync(path));
}

export function launchChromium(): Promise<Browser> {
  const executablePath = findChromium();
  if (executablePath === undefined) throw new Error(`The page cannot be opened, as ${NO_CHROMIUM}`);
  return chromium.launch({ executablePath, args: FLAGS });
}
