/** The deployed stack in a simulated account: the real definition, gate, turns and driver. */
import { definitionOf } from "../../core/cloud/definition.ts";
import { RUN_FAILED_ERROR, type RunFailed, type TurnStep } from "../../core/cloud/steps.ts";
import { PROTOCOL_VERSION, type RunRequest } from "../../core/deployment.ts";
import {
  COORDINATOR_MEMORY_MB,
  GATE_MEMORY_MB,
  GATE_TIMEOUT_MS,
  TURN_RESERVE_MS,
} from "../../core/limits.ts";
import type { Trigger } from "../../core/runs/record.ts";
import { RunStore } from "../../core/runs/run-store.ts";
import { passGate } from "../../driver/cloud/gate.ts";
import { readLedger } from "../../driver/cloud/ledger-store.ts";
import { withShare } from "../../driver/cloud/share.ts";
import { takeTurn } from "../../driver/cloud/turn.ts";
import type { Job } from "../../driver/job.ts";
import type { Runner } from "../../driver/run.ts";
import type { Cloud } from "../cloud.ts";
import type { LambdaFunction } from "../lambda.ts";
import { latencyMs } from "../network.ts";
import type { Random } from "../random.ts";
import { Process } from "./process.ts";
import { type Execution, named, StepFunctions } from "./step-functions.ts";

const STORE = "s3://scratch";
export const QUEUE_FOLDER = `${STORE}/runs/queue/Runs`;
const TRIGGER_MEMORY_MB = 512;
const THROTTLED = "Lambda.TooManyRequestsException";
/** Lambda tries an event that it throttled again after a second, and then ever later, up to this. */
const EVENT_RETRY_MS_MAX = 300_000;
/** And drops it after this long. */
const EVENT_AGE_MS_MAX = 6 * 3_600_000;

/** The chance of each, for one invocation or event. */
export interface StackFaults {
  /** It dies within its first half second. */
  readonly gateCrash?: number;
  /** It dies within its first two seconds. */
  readonly coordinatorCrash?: number;
  /** EventBridge never tells that an execution was stopped. */
  readonly lostEvent?: number;
}

export interface Ask {
  readonly runId: string;
  readonly body: Job;
  readonly args?: Record<string, string>;
  readonly options?: Record<string, unknown>;
  readonly trigger?: Trigger;
  readonly request?: Partial<RunRequest>;
}

/** One invocation of the coordinator. */
export interface Turn {
  readonly runId: string;
  readonly startMs: number;
  endMs: number;
}

type Name = "trigger" | "gate" | "coordinator";

export class Stack {
  readonly machine: StepFunctions;
  /** With no latency, and no bill. */
  readonly runs: RunStore;
  readonly turns: Turn[] = [];
  readonly failures: RunFailed[] = [];
  readonly invocations: Record<Name, number> = { trigger: 0, gate: 0, coordinator: 0 };
  readonly crashes: Record<Name, number> = { trigger: 0, gate: 0, coordinator: 0 };
  private readonly cloud: Cloud;
  private readonly faults: StackFaults;
  private readonly random: Random;
  private readonly functions: Record<Name, LambdaFunction>;
  private readonly bodies = new Map<string, Job>();

  constructor(cloud: Cloud, faults: StackFaults = {}) {
    this.cloud = cloud;
    this.faults = faults;
    this.random = cloud.random.fork();
    this.runs = new RunStore(cloud.objects, STORE);
    this.functions = {
      trigger: cloud.lambda.addFunction(TRIGGER_MEMORY_MB),
      gate: cloud.lambda.addFunction(GATE_MEMORY_MB),
      coordinator: cloud.lambda.addFunction(COORDINATOR_MEMORY_MB),
    };
    const definition = definitionOf({ partition: "aws", gate: "gate", coordinator: "coordinator" });
    this.machine = new StepFunctions(cloud, definition, {
      invoke: (name, step) => (name === "gate" ? this.gate(step as never) : this.turn(step as TurnStep)),
      putEvent: (entry) => this.failures.push((entry as { Detail: RunFailed }).Detail),
      ended: (execution) => this.announce(execution),
    });
  }

  /** A run with a trigger is asked for by an invocation of the trigger function, and any other by a person. */
  ask(atMs: number, { runId, body, args = {}, options = {}, trigger, request }: Ask): void {
    this.bodies.set(runId, body);
    const start = async (process: Process): Promise<void> => {
      await new RunStore(process.store, STORE).create({
        runId,
        name: "job",
        job: "in-memory",
        args,
        options,
        trigger,
      });
      const own = { protocol: PROTOCOL_VERSION, runId, store: STORE, trigger: trigger?.name };
      await process.waitFor(() => this.machine.start(runId, { ...own, ...request }));
      process.end();
    };
    this.cloud.clock.at(atMs, () => {
      if (trigger) void this.deliver(() => this.invoke("trigger", GATE_TIMEOUT_MS, start));
      else void start(new Process(this.cloud));
    });
  }

  private gate(step: Parameters<typeof passGate>[0]): Promise<unknown> {
    const { machine, cloud, random } = this;
    const lifeMs = random.chance(this.faults.gateCrash ?? 0) ? random.next() * 500 : GATE_TIMEOUT_MS;
    return this.invoke("gate", lifeMs, (process) =>
      passGate(step, {
        store: process.store,
        clock: process.clock,
        folder: QUEUE_FOLDER,
        concurrency: cloud.model.accountConcurrency,
        random: () => random.next(),
        executions: {
          wake: (token, progress) => process.waitFor(() => machine.sendTaskSuccess(token, progress)),
          isRunning: (name) => process.waitFor(() => machine.isRunning(name)),
        },
      }),
    );
  }

  private async turn(step: TurnStep): Promise<unknown> {
    const { clock, model, runner: plain } = this.cloud;
    const { runId, store } = step.request;
    const isDoomed = this.random.chance(this.faults.coordinatorCrash ?? 0);
    const turn = { runId, startMs: NaN, endMs: NaN };
    const drive = async (process: Process): Promise<unknown> => {
      this.turns.push(Object.assign(turn, { startMs: clock.now() }));
      await process.waitFor(() => clock.sleep(latencyMs(model.turnStartMs, model, this.random)));
      const runner: Runner = {
        ...plain,
        async openVenue(options) {
          const venue = await plain.openVenue(options);
          return {
            ...venue,
            backend: withShare(
              process.own(venue.backend),
              () => readLedger(process.store, QUEUE_FOLDER),
              process.clock,
            ),
            store: process.store,
            clock: process.clock,
          };
        },
      };
      const options = { turnMs: model.timeoutMs - TURN_RESERVE_MS, body: this.bodies.get(runId) };
      return takeTurn(step, new RunStore(process.store, store), options, runner);
    };
    return this.invoke("coordinator", isDoomed ? this.random.next() * 2000 : model.timeoutMs, drive).finally(
      () => (turn.endMs = clock.now()),
    );
  }

  private announce({ arn: execution, status, error, input }: Execution): void {
    if (status === "SUCCEEDED" || error === RUN_FAILED_ERROR) return;
    if (this.random.chance(this.faults.lostEvent ?? 0)) return;
    void this.deliver(() => this.gate({ kind: "stopped", execution, status, request: input as RunRequest }));
  }

  /** As an event reaches a function: later if it is throttled, and twice more if it fails. */
  private async deliver(invoke: () => Promise<unknown>): Promise<void> {
    const { clock, model } = this.cloud;
    await clock.sleep(latencyMs(model.eventMs, model, this.random));
    const lastMs = clock.now() + EVENT_AGE_MS_MAX;
    for (let throttles = 0, failures = 0; failures < 3 && clock.now() < lastMs;) {
      const error = await invoke().then(
        () => undefined,
        (thrown: Error) => thrown,
      );
      if (!error) return;
      const backoffMs =
        Math.min(1000 * 2 ** throttles++, EVENT_RETRY_MS_MAX) * (0.5 + this.random.next() / 2);
      await clock.sleep(error.name === THROTTLED ? backoffMs : 60_000 * ++failures);
    }
  }

  private async invoke(
    name: Name,
    lifeMs: number,
    handler: (process: Process) => Promise<unknown>,
  ): Promise<unknown> {
    const { cloud } = this;
    const reply = await cloud.lambda.call(this.functions[name], () => {
      const process = new Process(cloud);
      let cancel: () => void;
      this.invocations[name]++;
      return new Promise((resolve, reject) => {
        cancel = cloud.clock.after(lifeMs, () => {
          this.crashes[name]++;
          reject(named("Runtime.ExitError", `The ${name} was killed.`));
        });
        handler(process).then(resolve, reject);
      }).finally(() => (cancel(), process.end()));
    });
    if (reply === "throttled") throw named(THROTTLED, "Rate exceeded.");
    return JSON.parse(JSON.stringify(reply ?? null));
  }
}
