/** A simulated AWS account, on which the real driver runs jobs. See docs/simulator.md. */
import type { Tuning } from "../driver/adapt/tuning.ts";
import type { Job } from "../driver/job.ts";
import * as jobApi from "../driver/job-api.ts";
import type { Options } from "../driver/options.ts";
import {
  type Connection,
  openConnection,
  runJob,
  type Runner,
  type RunOptions,
  type RunResult,
} from "../driver/run.ts";
import { driverAsCaller, SimulatedBackend } from "./driver-side.ts";
import { Lambda, type Tasks } from "./lambda.ts";
import { RealTasks } from "./real-tasks.ts";
import { World, type WorldOptions } from "./world.ts";

export interface CloudOptions extends WorldOptions {
  readonly tuning?: Partial<Tuning>;
  /** Real tasks spill past this many bytes. */
  readonly spillAfterBytes?: number;
  /** @default - the real task handler */
  readonly tasks?: Tasks;
}

/** Its objects, warm environments and bill last from one run to the next. Paths are `s3://` URLs of any bucket. */
export class Cloud extends World {
  readonly lambda: Lambda;
  private readonly tasks: Tasks;
  readonly runner: Runner;

  constructor({ tuning, spillAfterBytes, tasks, ...options }: CloudOptions = {}) {
    super(options);
    this.tasks = tasks ?? new RealTasks(spillAfterBytes);
    this.lambda = new Lambda(this, this.tasks);
    this.runner = {
      api: jobApi,
      openVenue: async ({ store = "s3://scratch" }) => ({
        backend: new SimulatedBackend(this, this.lambda),
        store: this.storeFor(driverAsCaller(this)),
        storeUrl: store,
        clock: this.clock,
        tuning,
        isInProcess: true,
      }),
    };
  }

  /** Settles once abandoned invocations have ended too, so that the bill is whole. */
  run<R = unknown>(job: string | Job<R>, options: RunOptions = {}): Promise<RunResult<R>> {
    return runJob(job, options, this.runner).finally(() => this.settle());
  }

  async connect(options: Options = {}): Promise<Connection> {
    const fw = await openConnection(options, this.runner);
    const close = fw.close.bind(fw);
    return Object.assign(fw, { close: () => close().finally(() => this.settle()) });
  }

  /** Resolves once nothing runs or waits any more. */
  async settle(): Promise<void> {
    await this.clock.drain();
    await this.tasks.close?.();
  }
}
