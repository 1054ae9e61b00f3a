/** Runs a job's body until it waits for tasks, and gives the stages that those would be of. */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { EXPLAIN_QUIET_MS } from "../../core/limits.ts";
import type { Label } from "../../core/stage.ts";
import { openStore } from "../../core/store/open.ts";
import { RehearsalStore } from "../../core/store/rehearsal-store.ts";
import { LocalBackend } from "../backends/local.ts";
import { openVenue, storeUrlFor, type Venue } from "../backends/open.ts";
import { type Duty, idleRecorder, perform, reportOf, setUp, unlessAborted } from "../conduct.ts";
import { loadJob } from "../job.ts";
import { JobError } from "../job-error.ts";
import type { Options } from "../options.ts";
import { newRunId } from "../run-id.ts";
import { Session } from "../session.ts";
import { Sources } from "../ship/scripts.ts";
import { redirectFiles } from "../tune/rehearsal.ts";
import { mistypedArgs } from "../unread-args.ts";
import type { Stage } from "./fragment.ts";

export interface PlannedAction {
  readonly label: Label;
  readonly stage: Stage;
  /** The stage is not the action's last, but finds out something that the rest of its plan rests on. */
  readonly isSurvey: boolean;
}

/** Actions never settle here, so no line of the body that follows one runs, nor any `catch` or `finally`. */
export async function dryRun(
  { job, args, signal }: Pick<Duty, "job" | "args"> & { readonly signal: AbortSignal },
  options: Options,
): Promise<{ actions: PlannedAction[]; sources: Sources }> {
  const setup = setUp({ ...options, quiet: true }, newRunId());
  // `openVenue` would start local workers.
  const venue: Venue =
    options.backend === "aws"
      ? await openVenue(options)
      : { backend: new LocalBackend(), storeUrl: await storeUrlFor(options) };
  const folder = mkdtempSync(join(tmpdir(), "fanwise-explain-"));
  const store = new RehearsalStore(openStore(), folder);
  redirectFiles(store);
  const sources = new Sources(typeof job === "function" ? undefined : job.bundle);
  const actions: PlannedAction[] = [];
  let wake = (): void => undefined;
  const first = new Promise<void>((resolve) => (wake = resolve));
  function onPlan(label: Label, stage: Stage, isSurvey: boolean): void {
    actions.push({ label, stage, isSurvey });
    wake();
  }
  let session: Session | undefined;
  try {
    const { body, code } = typeof job === "function" ? { body: job } : loadJob(job.bundle, job.name, job.api);
    for (const warning of code ? mistypedArgs(body, code.bundle, args) : []) setup.observer.warn?.(warning);
    const own = (session = new Session({ ...setup, ...venue, store, job: code, onPlan }));
    const allWait = first.then(async () => {
      do await sleep(EXPLAIN_QUIET_MS);
      while (own.actionsUnderWay > new Set(actions.map(({ label }) => label)).size);
    });
    await unlessAborted(() => Promise.race([perform(body, own, args), allWait]), [signal]);
    return { actions, sources };
  } catch (error) {
    throw new JobError(error, reportOf({ error }, idleRecorder(setup), sources, session));
  } finally {
    await session?.sql.close();
    await venue.backend.close();
    rmSync(folder, { recursive: true, force: true });
  }
}
