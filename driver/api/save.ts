import { messageOf } from "../../core/errors.ts";
import type { FormatName } from "../../core/formats/index.ts";
import type { FormatOptions } from "../../core/stage.ts";
import { toUrl } from "../../core/store/url.ts";
import { checkOverwritable, checkReachable } from "../catalog/guards.ts";
import { savePartitioning } from "../catalog/saved-partitioning.ts";
import { Write, WRITE_MODES, type WriteMode } from "../catalog/write.ts";
import type { Plan } from "../plan/plan.ts";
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
  checkReachable(folder, session.backend.sharesDisk);
  if (call.oneOf(mode, "mode", WRITE_MODES).startsWith("overwrite")) {
    checkOverwritable(folder, session.run.store, session.shipper.origins.job?.bundle.folder);
  }
  return session.act(call.label, async (action) => {
    const write = new Write(session.store, folder, format, mode);
    action.open();
    if (!(await write.begin())) return;
    const stage = await action.stageOf(plan, {
      kind: "files",
      format,
      options,
      folder,
      commitId: write.commitId,
    });
    try {
      const results = await action.run(stage);
      const { partitioning } = stage.fragment;
      await write.commit(
        results.map(({ file }) => file),
        format === "objects" ? partitioning && savePartitioning(partitioning) : undefined,
      );
    } finally {
      action.release();
      await session.executor.quiet();
      await write.tidy().catch((error: unknown) => {
        session.recorder.observer.warn?.(
          `Unused files of a write may be left in ${folder}. ${messageOf(error)}`,
        );
      });
    }
  });
}
