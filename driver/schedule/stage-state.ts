import type { Event, Launch, Span, StageSpec } from "./events.ts";

/** Of one piece. */
export interface Progress {
  readonly span: Span;
  readonly first: number;
  last: number;
  isDone: boolean;
  isQueued: boolean;
  hadBackup: boolean;
  /** Two while a backup runs. */
  readonly running: Running[];
  /** Invocations so far, which numbers the next. */
  attempts: number;
  /** How much of the stage's allowance of attempts has gone on failures. */
  spent: number;
  growth: number;
  notBeforeMs: number;
  losses: number;
  /** Of the output that later stages may have read. */
  signature?: string;
}

export interface Running {
  readonly launch: Launch;
  readonly stage: StageState;
  readonly progress: Progress;
  readonly startMs: number;
  recalledMs?: number;
}

/** What the scheduler knows of one stage. Its pieces stay when it is computed again, so its output is cut alike. */
export class StageState {
  readonly spec: StageSpec;
  /** The partitions that are needed and not done, each with the first job that asked. */
  wanted = new Map<number, number>();
  /** Of the tasks that were accepted. */
  readonly ended: { readonly ms: number; readonly bytes: number }[] = [];
  lanes: number;
  busy = 0;
  hasDelivered = false;
  /** A job that rests on it has ended. */
  wasSeen = false;
  isPinned = false;
  isTorn = false;
  private readonly concurrency: number;
  private readonly pieces = new Map<Span, Progress>();
  private readonly byPartition = new Map<number, Progress[]>();
  private readonly freeLanes: number[] = [];
  private unshaped: number[] = [];
  /** Wanted and not running: first the pieces to try again or handed back, then those from `queue[next]` on. */
  private urgent: Progress[] = [];
  private queue: Progress[] = [];
  private next = 0;

  constructor(spec: StageSpec, concurrency: number) {
    this.spec = spec;
    this.concurrency = concurrency;
    this.lanes = Math.min(spec.maxTasks, spec.partitions, concurrency);
  }

  get hasUnshaped(): boolean {
    return this.unshaped.length > 0;
  }

  /** How many tasks are done, and how many are known. Partitions that have no pieces yet count as one each. */
  tally(): { done: number; known: number } {
    const pieces = [...this.pieces.values()];
    const done = pieces.filter(({ isDone }) => isDone).length;
    return { done, known: done + pieces.filter((piece) => this.wants(piece)).length + this.unshaped.length };
  }

  piecesOf(partition: number): readonly Progress[] {
    return this.byPartition.get(partition) ?? [];
  }

  progressOf(span: Span): Progress | undefined {
    return this.pieces.get(span);
  }

  isDone(partition: number): boolean {
    return this.byPartition.get(partition)?.every(({ isDone }) => isDone) ?? false;
  }

  wants({ first, isDone }: Progress): boolean {
    return !isDone && this.wanted.has(first);
  }

  want(partition: number, job: number): void {
    if (this.wanted.has(partition)) return;
    this.wanted.set(partition, job);
    if (!this.byPartition.has(partition)) this.unshaped.push(partition);
    for (const piece of this.piecesOf(partition))
      this.offer(piece, piece.spent > 0 ? this.urgent : this.queue);
  }

  takeUnshaped(): number[] {
    return this.unshaped.splice(0).sort((a, b) => a - b);
  }

  shape(spans: readonly Span[], spreads: boolean): void {
    if (spreads) this.lanes = Math.min(this.spec.maxTasks, this.concurrency);
    for (const span of spans) this.offer(this.add(span), this.queue);
  }

  enqueue(piece: Progress, notBeforeMs: number): void {
    piece.notBeforeMs = notBeforeMs;
    this.offer(piece, this.urgent);
  }

  /** The invocation was refused, so it was no attempt. */
  retract({ launch, progress }: Running): void {
    if (progress.attempts === launch.attempt + 1) progress.attempts--;
    if (launch.isBackup) progress.hadBackup = false;
    this.enqueue(progress, 0);
  }

  accept(progress: Progress, ms: number, handedBack: (Event & { kind: "done" })["handedBack"]): void {
    const { first, last, span, growth } = progress;
    if (handedBack === undefined) this.ended.push({ ms, bytes: span.bytes ?? 0 });
    else {
      progress.last = handedBack.last;
      for (let partition = progress.last + 1; partition <= last; partition++)
        this.byPartition.set(
          partition,
          this.piecesOf(partition).filter((each) => each !== progress),
        );
      // They go first, so that a stage with one lane still reads its records in order.
      const line: Progress[] = [];
      for (const each of handedBack.pieces) this.offer(Object.assign(this.add(each), { growth }), line);
      this.urgent.unshift(...line);
    }
    for (let partition = first; partition <= progress.last; partition++)
      if (this.isDone(partition)) this.wanted.delete(partition);
  }

  /** Returns what was wanted. */
  clearDemand(): ReadonlyMap<number, number> {
    const { wanted } = this;
    for (const piece of [...this.urgent, ...this.queue.slice(this.next)]) piece.isQueued = false;
    [this.wanted, this.unshaped, this.urgent, this.queue, this.next] = [new Map(), [], [], [], 0];
    return wanted;
  }

  /** Forgets the failures of those that are no longer wanted. */
  pardon(partitions: Iterable<number>): void {
    for (const partition of partitions)
      for (const piece of this.piecesOf(partition)) if (!this.wants(piece)) piece.spent = 0;
  }

  undo(): void {
    for (const piece of this.pieces.values()) piece.isDone = false;
  }

  /** As `undo`, where the stages after this one start afresh too. */
  reset(): void {
    this.undo();
    for (const piece of this.pieces.values()) piece.signature = undefined;
    this.isTorn ||= this.hasDelivered || this.mustRepeat;
  }

  /** Whether it is a fault for it to come out differently. */
  get mustRepeat(): boolean {
    return this.isPinned || (this.wasSeen && this.spec.isPersisted === true);
  }

  canLaunch(nowMs: number): boolean {
    return this.busy < this.lanes && (this.next < this.queue.length || this.dueRetry(nowMs) >= 0);
  }

  nextRetryMs(nowMs: number): number {
    const times = this.urgent.map(({ notBeforeMs }) => notBeforeMs);
    return times.reduce((soonest, time) => (time > nowMs ? Math.min(soonest, time) : soonest), Infinity);
  }

  /** The next piece in line, or a backup of one that runs. */
  launch(id: number, nowMs: number, slow?: Progress): Running {
    const retry = this.dueRetry(nowMs);
    const progress = slow ?? (retry >= 0 ? this.urgent.splice(retry, 1)[0] : this.queue[this.next++]);
    const { spec, lanes } = this;
    const launch: Launch = {
      id,
      job: this.wanted.get(progress.first) as number,
      stage: spec.id,
      piece: progress.span,
      attempt: progress.attempts++,
      growth: progress.growth,
      isBackup: slow !== undefined,
      lane: this.freeLanes.pop() ?? this.busy,
      lanes,
    };
    const task = { launch, stage: this, progress, startMs: nowMs };
    this.busy++;
    progress.isQueued = false;
    progress.hadBackup ||= launch.isBackup;
    progress.running.push(task);
    return task;
  }

  stop(task: Running): void {
    const { running } = task.progress;
    running.splice(running.indexOf(task), 1);
    this.freeLanes.push(task.launch.lane);
    this.busy--;
  }

  private add(span: Span): Progress {
    const { first, last } = span;
    const flags = { isDone: false, isQueued: false, hadBackup: false };
    const counts = { attempts: 0, spent: 0, growth: 0, notBeforeMs: 0, losses: 0 };
    const progress: Progress = { span, first, last, running: [], ...flags, ...counts };
    this.pieces.set(span, progress);
    for (let partition = first; partition <= last; partition++)
      this.byPartition.set(partition, [...this.piecesOf(partition), progress]);
    return progress;
  }

  private offer(piece: Progress, line: Progress[]): void {
    if (piece.isQueued || piece.running.length > 0 || !this.wants(piece)) return;
    piece.isQueued = true;
    line.push(piece);
  }

  private dueRetry(nowMs: number): number {
    return this.urgent.findIndex(({ notBeforeMs }) => notBeforeMs <= nowMs);
  }
}
