/** Does all that a run does to its store, in a scratch folder. Nothing is written that could not be removed. */
import { randomBytes } from "node:crypto";
import { explainSilence, isUnanswered } from "../../core/aws-faults.ts";
import { SCRATCH_FOLDERS } from "../../core/deployment.ts";
import { FanwiseError, hasCode, messageOf } from "../../core/errors.ts";
import { DOCTOR_ANSWER_MS_MAX } from "../../core/limits.ts";
import { listAll, type PutCondition, readAll, type Store } from "../../core/store/store.ts";
import { isS3, joinUrl } from "../../core/store/url.ts";
import { failed, type Finding, ok, skipped, within } from "./finding.ts";

const [FIRST, SECOND] = [Buffer.from("fanwise doctor"), Buffer.from("fanwise doctor, again")];
const USE_S3 = "Use S3, or a store that has this feature.";

export async function checkStore(store: Store, root: string): Promise<Finding[]> {
  const folder = joinUrl(root, SCRATCH_FOLDERS.code, `doctor-${randomBytes(4).toString("hex")}`);
  const [object, upload] = [joinUrl(folder, "object"), joinUrl(folder, "upload")];
  const findings: Finding[] = [];
  let isSilent = false;

  /** Resolves to whether it worked. `hindrance` says why it cannot be tried. */
  async function step(
    name: string,
    work: () => Promise<unknown>,
    hindrance?: string | false,
  ): Promise<boolean> {
    const check = `${isS3(root) ? "bucket" : "folder"} ${name}`;
    const reason = isSilent ? "The store does not answer." : hindrance;
    let verdict = reason ? skipped(reason) : ok(root);
    try {
      if (!reason) await within(DOCTOR_ANSWER_MS_MAX, work());
    } catch (error) {
      const isOurs = error instanceof FanwiseError;
      isSilent = isUnanswered(isOurs ? error.cause : error);
      verdict = failed(isSilent && !isOurs ? explainSilence("S3", messageOf(error)) : forCaller(error));
    }
    findings.push({ check, ...verdict });
    return verdict.status === "ok";
  }

  await step("list", () => listAll(store, folder));
  const deletes = await step("delete", () => store.delete([object]));
  let version = "";
  const writes = await step(
    "write",
    async () => (version = await store.put(object, FIRST)),
    !deletes && "What it wrote could not be deleted.",
  );
  await step("read", async () => {
    if (!writes) return void (await store.head(object));
    const bytes = await readAll(store, object, { start: 2, end: 7 });
    if (!bytes.equals(FIRST.subarray(2, 7))) throw new Error(`A range came back with other bytes. ${USE_S3}`);
  });
  const hindrance = !writes && "It needs a write to work.";
  await step(
    "conditional write",
    async () => {
      await expectRefusal(store, object, { ifAbsent: true });
      await store.put(object, SECOND, { ifVersion: version });
      await expectRefusal(store, object, { ifVersion: version });
    },
    hindrance,
  );
  await step(
    "multipart",
    async () => {
      await store.discard(folder, "upload");
      await store.publish(await store.stage(upload, FIRST));
      await store.stage(upload, SECOND);
      await store.discard(folder, "upload");
      if (!FIRST.equals(await readAll(store, upload)))
        throw new Error(`An upload came back with other bytes. ${USE_S3}`);
    },
    hindrance,
  );
  if (!writes) return findings;
  try {
    const { status } = findings[findings.length - 1];
    await within(DOCTOR_ANSWER_MS_MAX, remove(store, folder, [object, upload], status === "failed"));
  } catch (error) {
    findings.push({ check: "clean-up", ...failed(`${forCaller(error)} Delete ${folder} by hand.`) });
  }
  return findings;
}

async function expectRefusal(store: Store, url: string, condition: PutCondition): Promise<void> {
  try {
    await store.put(url, Buffer.from("refused"), condition);
  } catch (error) {
    if (hasCode(error, "PRECONDITION_FAILED")) return;
    throw error;
  }
  const header = "ifAbsent" in condition ? "If-None-Match" : "If-Match";
  throw new Error(`The store ignores ${header}, so two writers could undo each other's work. ${USE_S3}`);
}

async function remove(store: Store, folder: string, urls: string[], mayHaveUpload: boolean): Promise<void> {
  // If this is denied, the failed check has said so.
  if (mayHaveUpload) await store.discard(folder, "upload").catch(() => undefined);
  await (isS3(folder) ? store.delete(urls) : store.clear(folder));
}

/** The store's own remedy is for a task's role. */
function forCaller(error: unknown): string {
  return messageOf(error).replace(
    /To let tasks use a bucket.*$/,
    "Allow this caller that: call engine.grantRun(principal) in the stack.",
  );
}
