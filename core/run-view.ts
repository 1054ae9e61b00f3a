import { SCRATCH_FOLDERS } from "./deployment.ts";
import type { RunSettings } from "./messages.ts";
import { allScratchFolders, repliesFolder } from "./scratch.ts";
import { RehearsalStore } from "./store/rehearsal-store.ts";
import type { Store } from "./store/store.ts";
import { joinUrl } from "./store/url.ts";
import { storeFor } from "./triggers/triggered-store.ts";

/** The store as the driver and the tasks of a run see it. */
export function viewOf(run: Omit<RunSettings, "pack">, store: Store): Store {
  if (!run.isRehearsal) return storeFor(run.trigger, run.store, store);
  const open = [...allScratchFolders(run), joinUrl(run.store, SCRATCH_FOLDERS.inputs)];
  return new RehearsalStore(store, joinUrl(repliesFolder(run), "output"), open);
}
