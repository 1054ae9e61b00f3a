import type { Deployment } from "../../core/deployment.ts";
import { FanwiseError } from "../../core/errors.ts";
import type { Store } from "../../core/store/store.ts";
import { isS3, toUrl } from "../../core/store/url.ts";
import type { Tuning } from "../adapt/tuning.ts";
import type { Clock } from "../clock.ts";
import type { Options } from "../options.ts";
import type { Backend } from "./backend.ts";
import { LocalBackend } from "./local.ts";

export const STACK_DEFAULT = "Fanwise";

/** Where a run's tasks run, and where it keeps its scratch. */
export interface Venue {
  readonly backend: Backend;
  readonly storeUrl: string;
  /** In place of the real stores. */
  readonly store?: Store;
  /** Set where tasks run in this very process. */
  readonly isInProcess?: boolean;
  /** Set where the driver is a function too, and is paid for. */
  readonly coordinatorMb?: number;
  /** In place of the real time. */
  readonly clock?: Clock;
  readonly tuning?: Partial<Tuning>;
  /** Called last, once the backend is closed and the scratch removed. */
  readonly dispose?: () => void;
}

/** The choices of the option `backend`. Any but `aws` is driven from this machine, and has a local store by default. */
export const BACKEND_NAMES = ["local", "aws"] as const;
export type BackendName = (typeof BACKEND_NAMES)[number];

const OPENERS: Readonly<Record<BackendName, (options: Options) => Promise<Venue>>> = {
  local: openLocal,
  aws: openAws,
};

export async function openVenue(options: Options): Promise<Venue> {
  return OPENERS[options.backend ?? "local"](options);
}

async function openLocal(options: Options): Promise<Venue> {
  const storeUrl = knownStoreUrl(options) as string;
  const backend = new LocalBackend();
  backend.warm(options.concurrency ?? Infinity, backend.sizeFor(options.memory ?? backend.memoryMb));
  return { backend, storeUrl };
}

async function openAws(options: Options): Promise<Venue> {
  const storeUrl = knownStoreUrl(options);
  const [deployment, { LambdaBackend }] = await Promise.all([deploymentFor(options), import("./lambda.ts")]);
  return { backend: new LambdaBackend(deployment), storeUrl: storeUrl ?? `s3://${deployment.bucket}` };
}

export async function storeUrlFor(options: Options): Promise<string> {
  return knownStoreUrl(options) ?? `s3://${(await deploymentFor(options)).bucket}`;
}

export async function deploymentFor({ stack = STACK_DEFAULT }: Options): Promise<Deployment> {
  // The AWS SDK takes longer to load than a small local job takes to run.
  return (await import("./stack.ts")).findDeployment(stack);
}

/** Gives nothing if only the stack can say. */
export function knownStoreUrl({ backend, store }: Options): string | undefined {
  if (backend !== "aws") return toUrl(store ?? ".fanwise", process.cwd());
  const storeUrl = store === undefined ? undefined : toUrl(store, process.cwd());
  if (storeUrl === undefined || isS3(storeUrl)) return storeUrl;
  throw new FanwiseError(
    "BAD_OPTION",
    `Tasks on Lambda cannot reach the local store ${storeUrl}. Give --store an s3:// URL, or leave it out.`,
  );
}
