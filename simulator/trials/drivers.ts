/** One run, and the drivers that come and go until it has ended. */
import { hasCode } from "../../core/errors.ts";
import { LAMBDA_TIMEOUT_MS_MAX, TURN_RESERVE_MS } from "../../core/limits.ts";
import { RunStore } from "../../core/runs/run-store.ts";
import type { Job } from "../../driver/job.ts";
import { JobError, type Runner } from "../../driver/run.ts";
import { driveRun } from "../../driver/runs/drive.ts";
import type { Cloud } from "../cloud.ts";
import { Process } from "../stack/process.ts";
import type { Scenario } from "./scenario.ts";

export const STORE = "s3://scratch";
export const RUN_ID = "run";
/** From a driver's death to the next one's start. */
const RESTART_MS_MAX = 2000;
const SHORT_TURNS = 4;
const FULL_TURN_MS = LAMBDA_TIMEOUT_MS_MAX - TURN_RESERVE_MS;

export type Ending = { readonly result: unknown } | { readonly error: unknown };

export class Drivers {
  kills = 0;
  rivals = 0;
  /** Of every driver that said how the run had ended, the last one's last. */
  readonly endings: Ending[] = [];
  private turns = 0;
  private readonly cloud: Cloud;
  private readonly body: Job;
  private readonly turnMs: number | undefined;
  private readonly ends: Scenario["ends"][number][];

  constructor(cloud: Cloud, body: Job, { turnMs, ends }: Scenario) {
    this.cloud = cloud;
    this.body = body;
    this.turnMs = turnMs;
    this.ends = [...ends];
  }

  /** Resolves once the run has ended, and each driver that still lived has seen that. */
  async driveToEnd(): Promise<Ending> {
    const { clock, random } = this.cloud;
    const outdone: Promise<unknown>[] = [];
    for (;;) {
      const end = this.ends.shift();
      let requests = 0;
      let cutShort: (value: undefined) => void;
      const process: Process = new Process(this.cloud, () => {
        if (++requests !== end?.atRequest) return;
        if (end.isKilled) process.end();
        else outdone.push(driven);
        this[end.isKilled ? "kills" : "rivals"]++;
        cutShort(undefined);
      });
      const driven: Promise<Ending | undefined> = Promise.resolve().then(() => this.drive(process));
      const ending = await Promise.race([driven, new Promise<undefined>((own) => (cutShort = own))]);
      if (ending) return Promise.all(outdone).then(() => ending);
      await clock.sleep(random.next() * RESTART_MS_MAX);
    }
  }

  /** Gives nothing if the run goes on without this driver. */
  private async drive(process: Process): Promise<Ending | undefined> {
    const { cloud, body } = this;
    const turnMs = this.turnMs && (this.turns++ < SHORT_TURNS ? this.turnMs : FULL_TURN_MS);
    const { store, clock } = process;
    const runner: Runner = {
      ...cloud.runner,
      async openVenue(options) {
        const venue = await cloud.runner.openVenue(options);
        return { ...venue, backend: process.own(venue.backend), store, clock };
      },
    };
    const ending = await driveRun(new RunStore(store, STORE), RUN_ID, { body, turnMs }, runner).then(
      ({ result }): Ending => ({ result }),
      (error: unknown) =>
        !(error instanceof JobError) && hasCode(error, "PAUSED", "SUPERSEDED", "STORE_FAILED")
          ? undefined
          : { error },
    );
    process.end();
    if (ending) this.endings.push(ending);
    return ending;
  }
}
