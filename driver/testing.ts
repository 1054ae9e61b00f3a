/**
 * `fanwise/testing`: `run` and `connect` with tasks in the caller's own process, on a temporary store.
 * Callbacks and records travel as they do to Lambda, so what would be refused there is refused here.
 */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { FanwiseError } from "../core/errors.ts";
import { openStore } from "../core/store/open.ts";
import type { Store } from "../core/store/store.ts";
import { toUrl } from "../core/store/url.ts";
import type { Tuning } from "./adapt/tuning.ts";
import { InProcessBackend } from "./backends/in-process.ts";
import type { Job } from "./job.ts";
import * as jobApi from "./job-api.ts";
import type { Options } from "./options.ts";
import {
  type Connection,
  openConnection,
  runJob,
  type Runner,
  type RunOptions,
  type RunResult,
} from "./run.ts";

export interface TestOptions {
  /** Operators spill past this many bytes. Set it low to try a job's spilling on little data. */
  readonly spillAfterBytes?: number;
  /** @internal */
  readonly wrapStore?: (store: Store) => Store;
  /** @internal */
  readonly tuning?: Partial<Tuning>;
}

/** Runs a job, or a job file. Rejects with a `JobError` if it fails. */
export function run<R = unknown>(
  job: string | Job<R>,
  options: RunOptions & TestOptions = {},
): Promise<RunResult<R>> {
  const { spillAfterBytes, wrapStore, tuning, ...rest } = options;
  return runJob(job, rest, inProcess({ spillAfterBytes, wrapStore, tuning }));
}

export function connect(options: Options & TestOptions = {}): Promise<Connection> {
  const { spillAfterBytes, wrapStore, tuning, ...rest } = options;
  return openConnection(rest, inProcess({ spillAfterBytes, wrapStore, tuning }));
}

function inProcess({ spillAfterBytes, wrapStore = (store) => store, tuning }: TestOptions): Runner {
  return {
    api: { ...jobApi, run, connect },
    async openVenue(options) {
      if (options.backend === "aws") {
        throw new FanwiseError(
          "BAD_OPTION",
          'fanwise/testing runs tasks in this process. For AWS, import run from "fanwise".',
        );
      }
      const folder = mkdtempSync(join(tmpdir(), "fanwise-test-"));
      const store = wrapStore(openStore());
      return {
        backend: new InProcessBackend({ store, folder: join(folder, "spill"), budgetBytes: spillAfterBytes }),
        storeUrl: toUrl(options.store ?? join(folder, "store"), process.cwd()),
        store,
        tuning,
        isInProcess: true,
        dispose: () => rmSync(folder, { recursive: true, force: true }),
      };
    },
  };
}
