// The real scheduler in a made-up world. One seed gives the stage graph, the jobs, the fault rates and the order of
// events. Each output remembers the outputs that it was made from, so a result that mixes two versions shows.
import { expect, test } from "vitest";
import { Scheduler } from "../../driver/schedule/scheduler.ts";
import { range } from "../api/support.ts";
import { exchange, stageOf } from "./stages.ts";

const SEEDS = Number(process.env.FANWISE_TEST_RUNS ?? 120) * 10;
/** Faults stop after this many events, and every job must then end within as many more. */
const FAULTY_STEPS = 400;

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

function check(holds, rule) {
  if (!holds) throw new Error(`Broken: ${rule}.`);
}

class World {
  constructor(seed, seen) {
    const random = (this.random = randomOf(seed));
    this.seen = seen;
    this.concurrency = 1 + random.below(6);
    this.scheduler = new Scheduler(this.concurrency);
    const rate = () => random.pick([0, 0.02, 0.15]);
    this.rates = { failure: rate(), throttle: rate(), loss: rate(), forget: rate() / 3, cancel: rate() / 5 };
    this.stages = [];
    this.shared = [];
    for (let left = 1 + random.below(6); left > 0; left--) this.shared.push(this.newStage());
    /** By "stage.partition". */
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
    for (const partition of range(stage.partitions)) this.outputs.delete(`${stage.id}.${partition}`);
    this.send({ kind: "forget", stage: stage.id, isFinal });
  }

  end(flight) {
    const { task, inputs } = flight;
    this.running.delete(task.id);
    // A task may have read a block before it was lost.
    const lost = inputs.find(
      (input) => (input.isLost || this.outputs.get(input.name) !== input) && this.random.chance(0.7),
    );
    if (this.happens("throttle")) this.send({ kind: "throttled", task: task.id });
    else if (this.happens("failure")) {
      const severity = this.random.pick(["passing", "passing", "passing", "resource", "permanent"]);
      this.send({ kind: "failed", task: task.id, severity }, flight);
    } else if (lost) {
      const isCurrent = this.outputs.get(lost.name) === lost;
      this.send(
        { kind: "blockLost", task: task.id, stage: lost.stage, piece: lost.piece, isCurrent },
        flight,
      );
    } else {
      const name = `${task.stage}.${task.piece.first}`;
      const sources = new Map();
      for (const input of inputs) this.merge(sources, input.sources);
      if (this.stages[task.stage].isRandom) sources.set(name, this.random.below(2));
      flight.output = { name, stage: task.stage, piece: task.piece, sources };
      this.send({ kind: "done", task: task.id, signature: String([...sources].sort()) }, flight);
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
    for (const command of exchange(this.scheduler, event, this.nowMs)) {
      this.seen.add([command.kind, command.verdict ?? []].flat().join(" "));
      if (command.kind === "launch") this.launch(command.task);
      else if (command.kind === "abandon")
        check(this.running.delete(command.task), "only a running task is abandoned");
      else if (command.kind === "accept") {
        check(command.task === event.task, "only the task that just ended is accepted");
        this.outputs.set(flight.output.name, flight.output);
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
      siblings.every(({ lane, piece }) => lane !== task.lane && piece !== task.piece),
      "no two tasks share a lane or a partition",
    );
    const inputs = stage
      .needs(task.piece.first)
      .flatMap((need) =>
        (need.partition === undefined ? range(need.stage.partitions) : [need.partition]).map((at) =>
          this.outputs.get(`${need.stage.id}.${at}`),
        ),
      );
    check(inputs.every(Boolean), "a task starts after all that it reads");
    this.running.set(task.id, { task, inputs });
  }

  settle({ kind, job: id, verdict }, event, flight) {
    const job = this.jobs.get(id);
    check(this.jobs.delete(id), "a job ends once");
    if (kind === "finish") {
      for (const partition of job.partitions)
        this.merge(job.sources, this.outputs.get(`${job.stage.id}.${partition}`).sources);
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

test("under any faults, no result mixes versions, limits hold, and every job ends", () => {
  const seen = new Set();
  for (let seed = 0; seed < SEEDS; seed++)
    expect(() => new World(seed, seen).run(), `seed ${seed}`).not.toThrow();
  expect([...seen].sort()).toEqual([
    "abandon",
    "accept",
    "fail task",
    "fail torn",
    "finish",
    "launch",
    "wake",
  ]);
});

test("with throttles alone, no job fails and no task is wasted", () => {
  const seen = new Set();
  for (let seed = 0; seed < SEEDS / 4; seed++) {
    const world = Object.assign(new World(seed, seen), { rates: { throttle: 0.4 } });
    expect(() => world.run(), `seed ${seed}`).not.toThrow();
  }
  expect([...seen].sort()).toEqual(["accept", "finish", "launch", "wake"]);
});
