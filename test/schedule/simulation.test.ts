// The real scheduler in a made-up world. One seed gives the stage graph, the jobs, the fault rates and the order of
// events. Each output remembers the outputs that it was made from, so a result that mixes two versions shows. Each
// partition is a few cells, which pieces merge, split and hand back, so a cell that is lost or doubled shows too.
import { expect, test } from "vitest";
import { Scheduler } from "../../driver/schedule/scheduler.ts";
import { range } from "../api/support.ts";
import { exchange, stageOf } from "./stages.ts";

const SEEDS = Number(process.env.FANWISE_TEST_RUNS ?? 60) * 10;
/** Faults stop after this many events, and every job must then end within as many more. */
const FAULTY_STEPS = 400;

const CELLS = 4;

function randomOf(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b9) | 1;
  const next = () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
  const below = (limit) => Math.floor(next() * limit);
  return { below, chance: (share) => next() < share, pick: (items) => items[below(items.length)] };
}

const partitionOf = (cell) => Math.floor(cell / CELLS);

/** The cells from `from` and below `to`. */
function pieceOf(from, to) {
  return { from, to, first: partitionOf(from), last: partitionOf(to - 1), canStop: true, canRace: true };
}

function check(holds, rule) {
  if (!holds) throw new Error(`Broken: ${rule}.`);
}

class World {
  constructor(seed, seen, adapts) {
    const random = (this.random = randomOf(seed));
    this.seen = seen;
    this.concurrency = 1 + random.below(6);
    this.scheduler = new Scheduler(
      this.concurrency,
      adapts ? { recallAfterMs: 10, backup: { afterMs: 30, factor: 1 } } : {},
    );
    this.adapts = adapts;
    const rate = () => random.pick([0, 0.02, 0.15]);
    this.rates = { failure: rate(), throttle: rate(), loss: rate(), forget: rate() / 3, cancel: rate() / 5 };
    this.stages = [];
    this.shared = [];
    for (let left = 1 + random.below(6); left > 0; left--) this.shared.push(this.newStage());
    /** By piece. */
    this.outputs = new Map();
    this.running = new Map();
    this.jobs = new Map();
    Object.assign(this, {
      jobsLeft: 1 + random.below(6),
      jobIds: 0,
      nowMs: 0,
      wakeMs: undefined,
      isFaulty: true,
    });
  }

  newStage() {
    const { random, shared, stages } = this;
    const some = () => shared.filter(({ partitions }) => partitions > 0 && random.chance(0.3));
    const settings = {
      wide: some(),
      narrow: some(),
      maxTasks: random.pick([1, 2, Infinity]),
      attempts: random.pick([1, 4, 4]),
    };
    const stage = { ...stageOf(stages.length, random.below(6), settings), isRandom: random.chance(0.3) };
    stages.push(stage);
    return stage;
  }

  happens(fault) {
    return this.isFaulty && this.random.chance(this.rates[fault]);
  }

  run() {
    for (let step = 0; this.jobsLeft > 0 || this.jobs.size > 0; step++) {
      check(step < 4 * FAULTY_STEPS, "jobs end once faults stop");
      this.isFaulty = step < FAULTY_STEPS;
      this.step();
    }
    check(this.running.size === 0, "nothing runs when no job is left");
  }

  step() {
    const { random, running, jobs } = this;
    if (this.happens("loss") && this.outputs.size > 0) random.pick([...this.outputs.values()]).isLost = true;
    if (this.jobsLeft > 0 && (jobs.size === 0 || random.chance(0.1))) {
      this.jobsLeft--;
      const stage = this.newStage();
      // As `take` does, some actions ask for their partitions in two rounds.
      const [all, cut] = [range(stage.partitions), random.chance(0.4) ? 1 : Infinity];
      this.submit({ stage, partitions: all.slice(0, cut), later: all.slice(cut), sources: new Map() });
    } else if (this.happens("cancel")) {
      const [id, { stage }] = random.pick([...jobs]);
      jobs.delete(id);
      this.send({ kind: "cancel", job: id });
      this.forget(stage, true);
    } else if (this.happens("forget")) this.forget(random.pick(this.shared), false);
    else if (running.size > 0 && (this.wakeMs === undefined || random.chance(0.8))) {
      this.nowMs = Math.min(this.nowMs + random.below(20), this.wakeMs ?? Infinity);
      this.end(random.pick([...running.values()]));
    } else {
      check(this.wakeMs !== undefined, "a job that waits has a task running or a tick coming");
      [this.nowMs, this.wakeMs] = [this.wakeMs, undefined];
      this.send({ kind: "tick" });
    }
  }

  submit(job) {
    this.jobs.set(this.jobIds, job);
    this.send({ kind: "submit", job: this.jobIds++, stage: job.stage, partitions: job.partitions });
  }

  forget(stage, isFinal) {
    for (const [piece, output] of this.outputs) if (output.stage === stage.id) this.outputs.delete(piece);
    this.send({ kind: "forget", stage: stage.id, isFinal });
  }

  shape(_, partitions) {
    const pieces = [];
    for (const partition of partitions) {
      const [from, to] = [partition * CELLS, (partition + 1) * CELLS];
      const before = pieces.at(-1);
      if (this.adapts && before?.to === from && before.from % CELLS === 0 && this.random.chance(0.3))
        pieces.push(pieceOf(pieces.pop().from, to));
      else if (this.adapts && this.random.chance(0.2))
        pieces.push(pieceOf(from, from + 1), pieceOf(from + 1, to));
      else pieces.push(pieceOf(from, to));
    }
    return { pieces, spreads: this.adapts };
  }

  /** The outputs of a partition, which must hold each of its cells once. */
  outputsOf(stage, partition) {
    const own = [...this.outputs.values()].filter((output) => output.stage === stage);
    return range(CELLS).map((at) => {
      const holders = own.filter(
        ({ from, to }) => from <= partition * CELLS + at && partition * CELLS + at < to,
      );
      check(holders.length === 1, "what is read or handed over is there, once");
      return holders[0];
    });
  }

  /** As for the time limit, it may happen unasked. */
  handBack({ task: { piece }, isRecalled }) {
    const { from, to } = piece;
    if (!this.adapts || to - from < 2 || !this.random.chance(isRecalled ? 0.7 : 0.1)) return undefined;
    const stop = from + 1 + this.random.below(to - from - 1);
    const cut = stop + this.random.below(to - stop);
    Object.assign(piece, pieceOf(from, stop));
    this.seen.add("hand back");
    return {
      last: piece.last,
      pieces: cut > stop ? [pieceOf(stop, cut), pieceOf(cut, to)] : [pieceOf(stop, to)],
    };
  }

  end(flight) {
    const { task, inputs } = flight;
    this.running.delete(task.id);
    // A task may have read a block before it was lost.
    const lost = inputs.find(
      (input) => (input.isLost || this.outputs.get(input.piece) !== input) && this.random.chance(0.7),
    );
    if (this.happens("throttle")) this.send({ kind: "throttled", task: task.id });
    else if (this.happens("failure")) {
      const severity = this.random.pick([
        "passing",
        "passing",
        "passing",
        "outgrown",
        "resource",
        "permanent",
      ]);
      this.send({ kind: "failed", task: task.id, severity }, flight);
    } else if (lost) {
      const isCurrent = this.outputs.get(lost.piece) === lost;
      this.send(
        { kind: "blockLost", task: task.id, stage: lost.stage, piece: lost.piece, isCurrent },
        flight,
      );
    } else {
      const handedBack = this.handBack(flight);
      const { stage, piece } = task;
      const sources = new Map();
      for (const input of inputs) this.merge(sources, input.sources);
      if (this.stages[stage].isRandom) sources.set(`${stage}.${piece.from}`, this.random.below(2));
      flight.output = { stage, piece, from: piece.from, to: piece.to, sources };
      this.send({ kind: "done", task: task.id, signature: String([...sources].sort()), handedBack }, flight);
    }
  }

  /** `sources` holds, for each random partition upstream, how it came out. */
  merge(into, sources) {
    for (const [name, version] of sources) {
      check((into.get(name) ?? version) === version, `nothing mixes two versions of ${name}`);
      into.set(name, version);
    }
  }

  send(event, flight) {
    const ended = [];
    for (const command of exchange(this.scheduler, event, this.nowMs, this.shape.bind(this))) {
      this.seen.add([command.kind, command.verdict ?? []].flat().join(" "));
      if (command.kind === "launch") this.launch(command.task);
      else if (command.kind === "recall") this.running.get(command.task).isRecalled = true;
      else if (command.kind === "abandon")
        check(this.running.delete(command.task), "only a running task is abandoned");
      else if (command.kind === "accept") {
        check(command.task === event.task, "only the task that just ended is accepted");
        this.outputs.set(flight.output.piece, flight.output);
      } else if (command.kind === "wake") {
        check(command.atMs > this.nowMs, "ticks lie ahead");
        this.wakeMs = command.atMs;
      } else ended.push([this.settle(command, event, flight), command.kind]);
    }
    for (const [job, kind] of ended) {
      if (kind === "finish" && job.later.length > 0)
        this.submit({ ...job, partitions: job.later, later: [] });
      else this.forget(job.stage, true);
    }
  }

  launch(task) {
    const stage = this.stages[task.stage];
    const siblings = [...this.running.values()]
      .map((each) => each.task)
      .filter((each) => each.stage === stage.id);
    check(this.running.size < this.concurrency && siblings.length < stage.maxTasks, "limits hold");
    check(task.lane < task.lanes, "a lane is one of the stage's");
    check(
      siblings.every(({ lane }) => lane !== task.lane),
      "no two tasks share a lane",
    );
    const rivals = siblings.filter(({ piece }) => piece === task.piece).length;
    check(rivals === (task.isBackup ? 1 : 0), "only a backup runs beside another attempt");
    if (task.isBackup) this.seen.add("backup");
    const { first, last } = task.piece;
    const inputs = range(last - first + 1)
      .flatMap((at) => stage.needs(first + at))
      .flatMap((need) =>
        (need.partition === undefined ? range(need.stage.partitions) : [need.partition]).flatMap((at) =>
          this.outputsOf(need.stage.id, at),
        ),
      );
    this.running.set(task.id, { task, inputs });
  }

  settle({ kind, job: id, verdict }, event, flight) {
    const job = this.jobs.get(id);
    check(this.jobs.delete(id), "a job ends once");
    if (kind === "finish") {
      for (const partition of job.partitions)
        for (const { sources } of this.outputsOf(job.stage.id, partition)) this.merge(job.sources, sources);
    } else if (verdict === "torn")
      check(job.partitions[0] > 0, "only a job that has handed something over is torn");
    else {
      const upstream = new Set([job.stage]);
      for (const stage of upstream) for (const parent of stage.parents) upstream.add(parent);
      check(
        /failed|blockLost/.test(event.kind) && upstream.has(this.stages[flight.task.stage]),
        "a job fails only by its own task",
      );
    }
    return job;
  }
}

test.each([
  ["as written", false, []],
  ["adapting", true, ["backup", "hand back", "recall"]],
])("under any faults, no result mixes versions, limits hold, and every job ends: %s", (_, adapts, more) => {
  const seen = new Set();
  for (let seed = 0; seed < SEEDS; seed++)
    expect(() => new World(seed, seen, adapts).run(), `seed ${seed}`).not.toThrow();
  const always = ["abandon", "accept", "fail task", "fail torn", "finish", "launch", "wake"];
  expect([...seen].sort()).toEqual([...always, ...more].sort());
});

test("with throttles alone, no job fails and no task is wasted", () => {
  const seen = new Set();
  for (let seed = 0; seed < SEEDS / 4; seed++) {
    const world = Object.assign(new World(seed, seen), { rates: { throttle: 0.4 } });
    expect(() => world.run(), `seed ${seed}`).not.toThrow();
  }
  expect([...seen].sort()).toEqual(["accept", "finish", "launch", "wake"]);
});
