/** A trigger's function: starts a run for an event. Its job and its settings lie beside it. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { S3Store } from "../../core/store/s3-store.ts";
import { BUNDLE_FILE, readSettings, SETTINGS_FILE } from "../../core/triggers/settings.ts";
import { type Started, type Starter, startRuns } from "./start.ts";

const read = (name: string): string => readFileSync(join(import.meta.dirname, name), "utf8");

let starter: Starter | undefined;

/** A fault is thrown, so that Lambda tries the event again and then puts it in the dead-letter queue. */
export async function handler(event: unknown): Promise<Started[]> {
  starter ??= {
    settings: readSettings(read(SETTINGS_FILE), process.env),
    bundle: JSON.parse(read(BUNDLE_FILE)) as object,
    store: new S3Store(),
  };
  const started = await startRuns(event, starter);
  for (const run of started) console.log(JSON.stringify(run));
  return started;
}
