/** One run: all that lives from the first line of a job's body to its last. */
import { mapConcurrently } from "../core/concurrently.ts";
import { messageOf } from "../core/errors.ts";
import { asFullDisk } from "../core/full-disk.ts";
import { STORE_REQUESTS_AT_ONCE } from "../core/limits.ts";
import type { RunSettings } from "../core/messages.ts";
import { viewOf } from "../core/run-view.ts";
import type { Trigger } from "../core/runs/record.ts";
import { allScratchFolders, codeFolder, repliesFolder } from "../core/scratch.ts";
import type { Label } from "../core/stage.ts";
import { CountingStore } from "../core/store/counting-store.ts";
import { openStore } from "../core/store/open.ts";
import type { Store } from "../core/store/store.ts";
import { Action } from "./action.ts";
import { type Tuning, tuningFor } from "./adapt/tuning.ts";
import type { Backend } from "./backends/backend.ts";
import type { Venue } from "./backends/open.ts";
import { Uploads } from "./catalog/uploads.ts";
import { REAL_CLOCK, stopwatch } from "./clock.ts";
import { BadRowsLedger } from "./inputs/bad-rows.ts";
import { FollowUps } from "./inputs/follow-ups.ts";
import type { Args } from "./job.ts";
import type { Journal } from "./journal/journal.ts";
import { type See, SEE_AFRESH } from "./journal/sights.ts";
import type { Options } from "./options.ts";
import { FactFinder } from "./plan/facts.ts";
import type { Stage } from "./plan/fragment.ts";
import type { Terms } from "./plan/levels.ts";
import type { Plan } from "./plan/plan.ts";
import type { ScanEnv } from "./plan/scan.ts";
import { Stages } from "./plan/stages.ts";
import { listPrices, type Prices } from "./report/cost.ts";
import { bytes } from "./report/progress.ts";
import { type Observer, Recorder } from "./report/recorder.ts";
import { Courier } from "./schedule/courier.ts";
import { Executor } from "./schedule/executor.ts";
import type { JobCode } from "./ship/job-code.ts";
import { Origins } from "./ship/origins.ts";
import { PayloadStore } from "./ship/payload-store.ts";
import { Shipper } from "./ship/shipper.ts";
import type { Relation } from "./sql/frame.ts";
import { SqlSession } from "./sql/session.ts";

export interface SessionSetup extends Venue {
  readonly options: Options;
  readonly observer: Observer;
  readonly runId: string;
  /** As it was before any of the job's code ran. */
  readonly environment: NodeJS.ProcessEnv;
  /** On the clock of `performance.now()`. */
  readonly startMs: number;
  readonly job?: JobCode;
  /** Of the job's file. */
  readonly name?: string;
  readonly args?: Args;
  readonly trigger?: Trigger;
  readonly journal?: Journal;
  /** The requests that the driver makes for the run's own records. */
  readonly requests?: CountingStore["requests"];
  /** What the job writes goes to its scratch. */
  readonly isRehearsal?: boolean;
  /** Set to only plan. It gets each stage that would run, and the action then waits for ever. */
  readonly onPlan?: (action: Label, stage: Stage, isSurvey: boolean) => void;
}

export class Session {
  readonly options: Options;
  readonly backend: Backend;
  readonly concurrency: number;
  /** Of a task whose stage asks for no other size. */
  readonly memoryMb: number;
  readonly isAdaptive: boolean;
  readonly tuning: Tuning;
  readonly prices: Prices;
  readonly terms: Terms;
  readonly run: RunSettings;
  readonly store: Store;
  readonly shipper: Shipper;
  readonly stages: Stages;
  readonly facts: FactFinder;
  readonly sql: SqlSession;
  readonly executor: Executor;
  readonly recorder: Recorder;
  readonly followUps: FollowUps;
  readonly badRows: BadRowsLedger;
  readonly onPlan: SessionSetup["onPlan"];
  /** Nothing that the job writes or deletes takes effect. */
  readonly isRehearsal: boolean;
  /** Set if the run can be resumed. */
  readonly journal: Journal | undefined;
  /** Whatever the driver looks up and plans by goes through this. */
  readonly see: See;
  /** For each persisted plan or relation, the stages that keep its records. */
  readonly persisted = new WeakMap<object, Set<Stage>>();
  /** For each step that adapting may change, whether the first action that planned it did. */
  readonly adapted = new WeakMap<Plan, boolean>();
  /** The action that each error came out of. A fault met while planning has none of the user's frames. */
  readonly failedActions = new WeakMap<object, Label>();
  private readonly courier: Courier;
  private readonly dispose: Venue["dispose"];
  /** Actions that the body has yet to hear of. Some may be waiting for their turn. */
  private readonly untold = new Set<Promise<unknown>>();
  private readonly unfinished = new Set<Promise<unknown>>();

  constructor({
    options,
    backend,
    storeUrl,
    observer,
    runId,
    environment,
    startMs,
    job,
    name,
    args,
    trigger,
    journal,
    requests,
    isRehearsal,
    onPlan,
    coordinatorMb = 0,
    isInProcess = false,
    store: given,
    dispose,
    clock,
    tuning,
  }: SessionSetup) {
    const concurrency = journal?.past.concurrency ?? options.concurrency ?? backend.concurrency;
    const memoryMb = backend.sizeFor(options.memory ?? backend.memoryMb);
    const run = {
      id: runId,
      store: storeUrl,
      pack: options.pack ?? true,
      cwd: backend.sharesDisk ? process.cwd() : undefined,
      trigger,
      isRehearsal,
    };
    const store = new CountingStore(viewOf(run, given ?? openStore()));
    const shipper = new Shipper(
      new Origins(job, isInProcess, environment),
      new PayloadStore(store, codeFolder(run)),
    );
    const uploads = backend.sharesDisk
      ? undefined
      : new Uploads(store, storeUrl, ({ url, size }) => observer.note?.(`Uploading ${url} (${bytes(size)})`));
    this.dispose = dispose;
    this.onPlan = onPlan;
    this.isRehearsal = isRehearsal === true || onPlan !== undefined;
    this.journal = journal;
    this.see = journal?.sights.see ?? SEE_AFRESH;
    this.options = options;
    this.backend = backend;
    this.concurrency = concurrency;
    this.memoryMb = memoryMb;
    this.isAdaptive = options.adaptive ?? true;
    this.tuning = { ...tuningFor(backend.invokeMs), ...tuning };
    this.prices = { ...listPrices(backend.architecture), ...options.prices };
    this.terms = {
      prices: this.prices,
      concurrency,
      memoryMb,
      pack: run.pack,
      levels: this.tuning.exchangeLevels,
    };
    this.run = run;
    this.store = store;
    this.shipper = shipper;
    this.stages = new Stages(shipper, (asked) => (asked === undefined ? memoryMb : backend.sizeFor(asked)));
    this.followUps = new FollowUps((message) => observer.warn?.(message));
    const scanEnv: ScanEnv = {
      store: journal?.reads.through(store) ?? store,
      see: this.see,
      shipper,
      concurrency,
      partitions: options.partitions,
      uploads,
      followUps: this.followUps,
      accountOf: (read, identity) => this.badRows.accountOf(read, identity),
      warn: (message) => observer.warn?.(message),
    };
    this.facts = new FactFinder(scanEnv, this.tuning.pieceBytesMin);
    this.sql = new SqlSession(scanEnv, () => backend.expectSql?.());
    this.recorder = new Recorder({
      runId,
      name,
      args,
      observer,
      sources: shipper.origins.sources,
      settings: {
        backend: backend.sharesDisk ? "local" : "aws",
        concurrency,
        adaptive: this.isAdaptive,
        ...(options.partitions !== undefined && { partitions: options.partitions }),
      },
      invokeMs: backend.invokeMs,
      stopwatch: clock ? stopwatch(clock) : stopwatch(REAL_CLOCK, startMs),
      prices: this.prices,
      driverRequests: store.requests,
      upkeep: requests && { requests, memoryMb: coordinatorMb },
    });
    this.badRows = new BadRowsLedger(this);
    this.courier = new Courier(backend, store, shipper.payloads, run);
    this.executor = new Executor({
      backend,
      courier: this.courier,
      recorder: this.recorder,
      sources: shipper.origins.sources,
      clock: clock ?? REAL_CLOCK,
      concurrency,
      isAdaptive: this.isAdaptive,
      tuning: this.tuning,
      maxCost: options.maxCost,
      attempts: journal?.attempts,
      followUps: this.followUps,
    });
  }

  get actionsUnderWay(): number {
    return this.unfinished.size;
  }

  /** Performs one action. The run does not end before it has. */
  act<R>(label: Label, work: (action: Action) => Promise<R>): Promise<R> {
    this.executor.checkOpen();
    const done = this.inTurn(label, () => {
      const action = new Action(this, label);
      return track(
        this.unfinished,
        work(action)
          .catch((error: unknown) => Promise.reject(asFullDisk(error)))
          .finally(() => action.release()),
      );
    });
    done.catch((error: unknown) => error instanceof Error && this.failedActions.set(error, label));
    return track(this.untold, done);
  }

  /** A resumed body must take the turns that it took before. */
  inTurn<R>(label: Label, work: () => Promise<R>, step?: number): Promise<R> {
    const { name, site } = label;
    const place = (): string => (site ? `${name} at ${this.shipper.origins.sources.place(site)}` : name);
    return this.journal?.perform(label, place, work, step) ?? work();
  }

  unpersist(plan: Plan | Relation): void {
    for (const stage of this.persisted.get(plan) ?? []) {
      const urls = this.executor.outputs.of(stage).flatMap(({ index }) => index.urls);
      this.executor.forget(stage, false);
      // What cannot be deleted now goes when the run ends.
      void track(
        this.unfinished,
        this.store.delete(urls).catch(() => undefined),
      );
    }
    this.persisted.delete(plan);
  }

  /** Waits for the actions that nobody awaited. Their failure is the job's. */
  async settle(): Promise<void> {
    while (this.untold.size > 0) await Promise.all(this.untold);
    this.journal?.checkAllMet();
  }

  /** Stops all work and removes the run's scratch, unless the run goes on. Never rejects. */
  async close(): Promise<void> {
    this.executor.stop();
    await this.backend.close();
    await Promise.allSettled([...this.unfinished, this.shipper.payloads.idle()]);
    this.shipper.origins.close();
    try {
      await this.sql.close();
      const folders = this.options.keep || this.journal?.hasLeft ? [] : this.scratchFolders();
      await mapConcurrently(folders, STORE_REQUESTS_AT_ONCE, (folder) => this.store.clear(folder));
      this.dispose?.();
    } catch (error) {
      this.recorder.observer.warn?.(
        `The scratch of run ${this.run.id} could not be removed. ${messageOf(error)}`,
      );
    }
  }

  /** Only those that may hold something, since clearing a folder costs a request. */
  private scratchFolders(): Set<string> {
    const { run, courier, shipper } = this;
    if (this.journal?.past.drivers) return new Set(allScratchFolders(run));
    const folders = new Set(courier.shuffleFolders);
    if (shipper.payloads.isUsed) folders.add(codeFolder(run));
    if (courier.mayHaveStoredReplies) folders.add(repliesFolder(run));
    return folders;
  }
}

/** Keeps `work` in the set until it settles. */
function track<R>(set: Set<Promise<unknown>>, work: Promise<R>): Promise<R> {
  const done = (): boolean => set.delete(work);
  set.add(work);
  work.then(done, done);
  // A promise of its own, so that a failure which the caller ignores is still an unhandled one.
  return work.then((result) => result);
}
