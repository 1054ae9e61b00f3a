import { messageOf } from "../../core/errors.ts";
import { type FormatName, FORMATS } from "../../core/formats/index.ts";
import type { StagedFile } from "../../core/messages.ts";
import type { FormatOptions } from "../../core/stage.ts";
import { toUrl } from "../../core/store/url.ts";
import { checkSaveStartsNothing } from "../../core/triggers/watch.ts";
import type { Action } from "../action.ts";
import { checkOverwritable, checkReachable } from "../catalog/guards.ts";
import { savePartitioning } from "../catalog/saved-partitioning.ts";
import { Write, WRITE_MODES, type WriteMode, type Written } from "../catalog/write.ts";
import { JournalledWrite } from "../journal/writes.ts";
import type { Stage } from "../plan/fragment.ts";
import type { Plan } from "../plan/plan.ts";
import type { Part } from "../schedule/outputs.ts";
import type { Session } from "../session.ts";
import type { Call } from "./call.ts";
import type { SaveOptions } from "./types.ts";

export function saveOptions(
  call: Call,
  given: SaveOptions | undefined,
): { mode?: WriteMode } & FormatOptions {
  const { mode, compression = "none" } = call.options(given, ["mode", "compression"]);
  return { mode, compression: call.oneOf(compression, "compression", ["none", "gzip"]) };
}

export function save(
  call: Call,
  plan: Plan,
  format: FormatName,
  path: string,
  { mode = "error", ...options }: { mode?: WriteMode } & FormatOptions,
): Promise<void> {
  const { session } = call;
  const folder = toUrl(path, process.cwd());
  checkTarget(session, folder, call.oneOf(mode, "mode", WRITE_MODES));
  session.badRows.noteOutput(folder);
  checkSaveStartsNothing(session.run.trigger, folder, FORMATS[format].writer?.extension(options) ?? "");
  return session.act(call.on(folder).label, (action) => {
    const write = new Write(session.store, folder, format, mode);
    return perform(action, write, async () => {
      // Its partitioner is saved with it.
      if (format === "objects") await action.planner.asWritten(plan);
      const stage = await action.stageOf(plan, {
        kind: "files",
        format,
        options,
        folder,
        commitId: write.commitId,
      });
      const staged = filesOf(stage, await action.run(stage));
      const { partitioning } = stage.fragment;
      return {
        staged,
        partitioning: format === "objects" ? partitioning && savePartitioning(partitioning) : undefined,
      };
    });
  });
}

/** For each partition, in the order of their records. */
export function filesOf({ partitions }: Stage, parts: readonly Part[]): StagedFile[][] {
  const all = Array.from({ length: partitions }, (): StagedFile[] => []);
  for (const { partition, files = [] } of parts) for (const file of files) all[partition].push(file);
  return all;
}

export function checkTarget(session: Session, folder: string, mode: WriteMode): void {
  checkReachable(folder, session.backend.sharesDisk);
  if (mode.startsWith("overwrite"))
    checkOverwritable(folder, session.run.store, session.shipper.origins.job?.bundle.folder);
}

/** Takes a write from its first check to its tidying. `stage` runs its tasks, unless there is nothing to do. */
export async function perform(action: Action, write: Write, stage: () => Promise<Written>): Promise<void> {
  const { executor, recorder, journal, isRehearsal } = action.session;
  const steps = journal ? new JournalledWrite(write, journal, action.label) : write;
  action.open();
  if (isRehearsal) await write.rehearse();
  if (!(await steps.begin())) return;
  try {
    await steps.commit(await stage());
  } finally {
    action.release();
    await executor.quiet();
    await steps.tidy().catch((error: unknown) => {
      recorder.observer.warn?.(`Unused files of a write may be left in ${write.folder}. ${messageOf(error)}`);
    });
  }
}
