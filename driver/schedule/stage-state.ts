import type { Launch, StageSpec } from "./events.ts";

export interface Progress {
  isDone: boolean;
  isRunning: boolean;
  /** Invocations so far, which numbers the next. */
  attempts: number;
  /** How much of the stage's allowance of attempts has gone on failures. */
  spent: number;
  notBeforeMs: number;
  losses: number;
  /** Of the output that later stages may have read. */
  signature?: string;
}

/** What the scheduler knows of one stage. */
export class StageState {
  readonly spec: StageSpec;
  /** The partitions that are needed and not done, each with the first job that asked. */
  wanted = new Map<number, number>();
  busy = 0;
  hasDelivered = false;
  isPinned = false;
  isTorn = false;
  private readonly progress = new Map<number, Progress>();
  private readonly lanes: number;
  private readonly freeLanes: number[] = [];
  /** Wanted and not running: first the tasks to try again, then those from `queue[next]` on. */
  private retries: number[] = [];
  private queue: number[] = [];
  private next = 0;

  constructor(spec: StageSpec, concurrency: number) {
    this.spec = spec;
    this.lanes = Math.min(spec.maxTasks, spec.partitions, concurrency);
  }

  partition(index: number): Progress {
    let progress = this.progress.get(index);
    if (progress === undefined) {
      progress = { isDone: false, isRunning: false, attempts: 0, spent: 0, notBeforeMs: 0, losses: 0 };
      this.progress.set(index, progress);
    }
    return progress;
  }

  want(partition: number, job: number): void {
    if (this.wanted.has(partition)) return;
    this.wanted.set(partition, job);
    const { isRunning, spent } = this.partition(partition);
    if (!isRunning) (spent > 0 ? this.retries : this.queue).push(partition);
  }

  enqueue(partition: number, notBeforeMs: number): void {
    this.partition(partition).notBeforeMs = notBeforeMs;
    this.retries.push(partition);
  }

  /** Returns what was wanted. */
  clearDemand(): ReadonlyMap<number, number> {
    const { wanted } = this;
    [this.wanted, this.retries, this.queue, this.next] = [new Map(), [], [], 0];
    return wanted;
  }

  undo(): void {
    for (const progress of this.progress.values()) progress.isDone = false;
  }

  /** As `undo`, where the stages after this one start afresh too. */
  reset(): void {
    this.undo();
    for (const progress of this.progress.values()) progress.signature = undefined;
    this.isTorn ||= this.hasDelivered || this.isPinned;
  }

  canLaunch(nowMs: number): boolean {
    return this.busy < this.lanes && (this.next < this.queue.length || this.dueRetry(nowMs) >= 0);
  }

  nextRetryMs(nowMs: number): number {
    const times = this.retries.map((partition) => this.partition(partition).notBeforeMs);
    return times.reduce((soonest, time) => (time > nowMs ? Math.min(soonest, time) : soonest), Infinity);
  }

  launch(id: number, nowMs: number): Launch {
    const retry = this.dueRetry(nowMs);
    const partition = retry >= 0 ? this.retries.splice(retry, 1)[0] : this.queue[this.next++];
    const progress = this.partition(partition);
    progress.isRunning = true;
    const lane = this.freeLanes.pop() ?? this.busy;
    this.busy++;
    const job = this.wanted.get(partition) as number;
    return { id, job, stage: this.spec.id, partition, attempt: progress.attempts++, lane, lanes: this.lanes };
  }

  stop({ partition, lane }: Launch): void {
    this.partition(partition).isRunning = false;
    this.freeLanes.push(lane);
    this.busy--;
  }

  private dueRetry(nowMs: number): number {
    return this.retries.findIndex((partition) => this.partition(partition).notBeforeMs <= nowMs);
  }
}
