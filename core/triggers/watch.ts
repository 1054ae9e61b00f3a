/** Which objects start a run, and so which a run may not write. */
import { SCRATCH_FOLDERS } from "../deployment.ts";
import { FanwiseError } from "../errors.ts";
import { MANIFEST_NAME, SUCCESS_NAME } from "../formats/part-names.ts";
import type { Trigger, Watch } from "../runs/record.ts";
import { RUNS_FOLDER } from "../runs/run-store.ts";
import { isS3, joinUrl, nameOf, splitS3 } from "../store/url.ts";

/** The folders of a store that every run writes to. */
export const OWN_FOLDERS: readonly string[] = [...Object.values(SCRATCH_FOLDERS), RUNS_FOLDER];

/** `store` is the URL of the engine's store. */
export function startsRun({ bucket, prefix, suffix }: Watch, store: string, url: string): boolean {
  return (
    url.startsWith(`s3://${bucket}/${prefix}`) &&
    splitS3(url).key.endsWith(suffix) &&
    ![MANIFEST_NAME, SUCCESS_NAME].includes(nameOf(url)) &&
    !OWN_FOLDERS.some((folder) => url.startsWith(joinUrl(store, folder, "")))
  );
}

export function checkFileStartsNothing(trigger: Trigger | undefined, store: string, url: string): void {
  if (trigger?.watches && startsRun(trigger.watches, store, url))
    throw loopError(`Writing ${url}`, trigger.name, trigger.watches);
}

/** For a save, whose files get names that end with `extension`, in `folder` or in `name=value` folders of it. */
export function checkSaveStartsNothing(
  trigger: Trigger | undefined,
  folder: string,
  extension: string,
): void {
  if (!trigger?.watches || !isS3(folder)) return;
  const { bucket, prefix, suffix } = trigger.watches;
  const [watched, inside] = [`s3://${bucket}/${prefix}`, joinUrl(folder, "")];
  const mayStart =
    inside.startsWith(watched) || (watched.startsWith(inside) && mayLeadToPart(watched.slice(inside.length)));
  if (mayStart && (extension.endsWith(suffix) || suffix.endsWith(extension)))
    throw loopError(`Saving ${extension} files to ${folder}`, trigger.name, trigger.watches);
}

function mayLeadToPart(prefix: string): boolean {
  const folders = prefix.split("/").slice(0, -1);
  return folders.every((name) => name.includes("="));
}

/** As in `s3://data/logs/*.gz`. */
function describeWatch({ bucket, prefix, suffix }: Watch): string {
  return `s3://${bucket}/${prefix}*${suffix}`;
}

function loopError(write: string, name: string, watch: Watch): FanwiseError {
  return new FanwiseError(
    "TRIGGER_LOOP",
    `${write} would start this job again: its trigger ${name} watches ${describeWatch(watch)}. ` +
      "Write somewhere else, or narrow the trigger's prefix or suffix.",
  );
}
