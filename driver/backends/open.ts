import { FanwiseError } from "../../core/errors.ts";
import type { Store } from "../../core/store/store.ts";
import { isS3, toUrl } from "../../core/store/url.ts";
import type { Tuning } from "../adapt/tuning.ts";
import type { Clock } from "../clock.ts";
import type { Options } from "../options.ts";
import type { Backend } from "./backend.ts";
import { LocalBackend } from "./local.ts";

/** Where a run's tasks run, and where it keeps its scratch. */
export interface Venue {
  readonly backend: Backend;
  readonly storeUrl: string;
  /** In place of the real stores. */
  readonly store?: Store;
  /** Set where tasks run in this very process. */
  readonly isInProcess?: boolean;
  /** In place of the real time. */
  readonly clock?: Clock;
  readonly tuning?: Partial<Tuning>;
  /** Called last, once the backend is closed and the scratch removed. */
  readonly dispose?: () => void;
}

export async function openVenue(options: Options): Promise<Venue> {
  const storeUrl = options.store === undefined ? undefined : toUrl(options.store, process.cwd());
  if (options.backend !== "aws") {
    const backend = new LocalBackend();
    backend.warm(options.concurrency ?? Infinity, backend.sizeFor(options.memory ?? backend.memoryMb));
    return { backend, storeUrl: storeUrl ?? toUrl(".fanwise", process.cwd()) };
  }
  if (storeUrl !== undefined && !isS3(storeUrl)) {
    throw new FanwiseError(
      "BAD_OPTION",
      `Tasks on Lambda cannot reach the local store ${storeUrl}. Give --store an s3:// URL, or leave it out.`,
    );
  }
  // The AWS SDK takes longer to load than a small local job takes to run.
  const [{ findDeployment }, { LambdaBackend }] = await Promise.all([
    import("./stack.ts"),
    import("./lambda.ts"),
  ]);
  const deployment = await findDeployment(options.stack ?? "Fanwise");
  return { backend: new LambdaBackend(deployment), storeUrl: storeUrl ?? `s3://${deployment.bucket}` };
}
