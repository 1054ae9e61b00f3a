/** An account's Lambda service: one function for each size of memory. */
import { KIB } from "../core/limits.ts";
import type { Reply, Request, Task } from "../core/messages.ts";
import type { Outcome } from "../driver/backends/backend.ts";
import { outcomeOfFunctionError } from "../driver/backends/lambda-outcome.ts";
import { LATE_MS_MAX } from "./faults.ts";
import { type Death, Invocation } from "./invocation.ts";
import type { Content } from "./memory-store.ts";
import { latencyMs } from "./network.ts";
import type { Random } from "./random.ts";
import type { World } from "./world.ts";

/** The code that the functions run. */
export interface Tasks {
  /** `task` is the request's own, or the one that it points to. It rejects only if the invocation is dead. */
  run(request: Request, task: Task, invocation: Invocation): Promise<Reply>;
  close?(): Promise<void>;
}

/** One invocation that Lambda admitted, as Lambda saw it. */
export interface LogEntry {
  readonly stage: number | undefined;
  readonly partition: number;
  readonly attempt: number;
  readonly memoryMb: number;
  readonly isCold: boolean;
  /** It holds a slot, and is billed, from one to the other. */
  readonly startMs: number;
  endMs: number;
  computedMs: number;
  ending: Reply["kind"] | Death | "running";
}

interface Environment {
  readonly hostFactor: number;
  idleSinceMs?: number;
}

export interface LambdaFunction {
  readonly memoryMb: number;
  readonly idle: Environment[];
  /** The environments that it could start at `allowanceMs`. */
  allowance: number;
  allowanceMs: number;
}

interface Message {
  readonly payload: string;
  /** The request that the payload only points to. */
  readonly stored?: Content;
}

const POINTER_BYTES_MAX = 300;
/** A smaller message takes no bandwidth. It may hold paths and stacks, whose lengths the seed does not fix. */
const FREE_BYTES_MAX = 16 * KIB;

/** What Lambda says in each case, so that the driver's own code reads it. */
const LAST_WORDS: Readonly<Record<Death | "TooLarge", object>> = {
  Timeout: { errorType: "Sandbox.Timedout", errorMessage: "Task timed out" },
  OutOfMemory: { errorType: "Runtime.OutOfMemory", errorMessage: "signal: killed" },
  WorkerExited: { errorType: "Runtime.ExitError", errorMessage: "exit status 1" },
  TooLarge: { errorType: "Function.ResponseSizeTooLarge" },
};

const RESET: Outcome = { kind: "lost", cause: "ReplyLost", message: "No reply came (ECONNRESET)." };

export class Lambda {
  readonly log: LogEntry[] = [];
  /** The most invocations that ran at once. */
  widthMax = 0;
  private readonly world: World;
  private readonly tasks: Tasks;
  private readonly functions: readonly LambdaFunction[];
  private running = 0;

  constructor(world: World, tasks: Tasks) {
    this.world = world;
    this.tasks = tasks;
    this.functions = world.model.memorySizes.map((memoryMb) => this.addFunction(memoryMb));
  }

  addFunction(memoryMb: number): LambdaFunction {
    return { memoryMb, idle: [], allowance: this.world.model.scalingEnvironments, allowanceMs: 0 };
  }

  /** Invokes a function that runs no tasks. It shares the account's limit, and the bill. */
  async call<T>(target: LambdaFunction, handler: () => Promise<T>): Promise<T | "throttled"> {
    const { clock, model, bill } = this.world;
    const random = this.world.random.fork();
    await clock.sleep(latencyMs(model.invokeMs, model, random));
    const environment = this.admit(target, random);
    if (typeof environment === "string") {
      bill.throttles++;
      return "throttled";
    }
    const startMs = clock.now();
    this.widthMax = Math.max(this.widthMax, ++this.running);
    bill.requests.invoke++;
    try {
      if (environment.idleSinceMs === undefined)
        await clock.sleep(latencyMs(model.coldStartMs, model, random));
      return await handler();
    } finally {
      this.running--;
      bill.gbSeconds += (target.memoryMb / 1024) * (Math.ceil(clock.now() - startMs) / 1000);
      target.idle.push({ ...environment, idleSinceMs: clock.now() });
    }
  }

  /** `answer` is called when the driver hears of the outcome. After a lost reply it is called again. */
  invoke(payload: string, memoryMb: number, answer: (outcome: Outcome) => void): void {
    const { world } = this;
    const random = world.random.fork();
    const target = this.functions.find((each) => each.memoryMb === memoryMb) as LambdaFunction;
    const bytes = Buffer.byteLength(payload);
    // Now, since the run may be over, and its scratch gone, before the invocation starts.
    const request = bytes < POINTER_BYTES_MAX ? (JSON.parse(payload) as Request) : undefined;
    const message = {
      payload,
      stored: request?.kind === "stored" ? world.objects.contentAt(request.url) : undefined,
    };
    const isLate = world.strikes("lateStart", random);
    if (isLate || world.strikes("duplicate", random)) {
      const own = random.fork();
      world.clock.at(world.clock.now() + own.next() * LATE_MS_MAX, () =>
        this.deliver(message, target, own, () => undefined),
      );
    }
    if (isLate) this.travel(0, random, () => answer(RESET));
    else this.deliver(message, target, random, answer);
  }

  private deliver(
    message: Message,
    target: LambdaFunction,
    random: Random,
    answer: (outcome: Outcome) => void,
  ): void {
    const bytes = Buffer.byteLength(message.payload);
    const reply = (outcome: Outcome): void =>
      this.travel("payload" in outcome ? outcome.payload.length : 0, random, () => answer(outcome));
    this.travel(bytes, random, () => {
      if (bytes > this.world.model.payloadBytesMax)
        return reply({ kind: "refused", message: `RequestTooLarge: ${bytes} bytes.` });
      const admitted = this.admit(target, random);
      if (typeof admitted !== "string") return this.start(message, target, admitted, random, reply);
      this.world.bill.throttles++;
      reply({ kind: "throttled", message: `TooManyRequestsException (${admitted})` });
    });
  }

  private travel(bytes: number, random: Random, arrive: () => void): void {
    const { clock, model, driverLink } = this.world;
    const readyMs = clock.now() + latencyMs(model.invokeMs, model, random);
    clock.at(driverLink.carry(bytes < FREE_BYTES_MAX ? 0 : bytes, clock.now(), readyMs), arrive);
  }

  /** An environment, or the reason why there is none. */
  private admit(target: LambdaFunction, random: Random): Environment | string {
    const { model, clock } = this.world;
    if (this.running >= model.accountConcurrency) return "ConcurrentInvocationLimitExceeded";
    if (this.world.strikes("throttle", random)) return "CallerRateLimitExceeded";
    const warm = target.idle.pop();
    if (warm && clock.now() - (warm.idleSinceMs as number) < model.warmMs) return warm;
    const earned = ((clock.now() - target.allowanceMs) / model.scalingMs) * model.scalingEnvironments;
    target.allowance = Math.min(model.scalingEnvironments, target.allowance + earned);
    target.allowanceMs = clock.now();
    if (target.allowance < 1) return "FunctionInvocationRateLimitExceeded";
    target.allowance--;
    return { hostFactor: random.chance(model.slowHostShare) ? model.slowHostFactor : 1 };
  }

  private start(
    { payload, stored }: Message,
    { memoryMb, idle }: LambdaFunction,
    environment: Environment,
    random: Random,
    reply: (outcome: Outcome) => void,
  ): void {
    const { world } = this;
    const { clock, model, bill } = world;
    const isCold = environment.idleSinceMs === undefined;
    const startMs = clock.now();
    this.widthMax = Math.max(this.widthMax, ++this.running);
    bill.requests.invoke++;

    const run = async (): Promise<void> => {
      const request = JSON.parse(payload) as Request;
      const { task } = (stored ? JSON.parse(String(stored)) : request) as Request & { kind: "task" };
      const [stage, attempt] = ["id" in task.stage ? task.stage.id : undefined, task.attempt.number];
      const { partition } = task.slices[0];
      const place = { stage, partition, attempt, memoryMb, isCold, startMs };
      const entry: LogEntry = { ...place, endMs: NaN, computedMs: 0, ending: "running" };
      this.log.push(entry);
      const invocation = new Invocation(world, random, memoryMb, environment.hostFactor, attempt);
      const isCutOff = invocation.meets("lostReply");
      if (isCutOff && random.chance(0.5)) reply(RESET);
      const answer = await this.tasks.run(request, task, invocation).catch((error: unknown) => {
        // A fault of the simulator's own must not pass for one that it injected.
        if (!invocation.death) throw error;
      });
      invocation.end();
      const { death, nowMs: endMs, computedMs } = invocation;
      const ending = death ?? (answer as Reply).kind;
      const outcome = isCutOff ? RESET : this.outcomeOf(death ?? (answer as Reply), memoryMb);
      clock.at(endMs, () => {
        Object.assign(entry, { endMs, computedMs, ending });
        this.running--;
        bill.gbSeconds += (memoryMb / 1024) * (Math.ceil(endMs - startMs) / 1000);
        if (!death) idle.push({ ...environment, idleSinceMs: endMs });
        reply(outcome);
      });
    };
    clock.at(startMs + (isCold ? latencyMs(model.coldStartMs, model, random) : 0), () => void run());
  }

  private outcomeOf(ending: Reply | Death, memoryMb: number): Outcome {
    const failed = (words: object): Outcome =>
      outcomeOfFunctionError(JSON.stringify(words), { name: `Task${memoryMb}`, memoryMb }, undefined);
    if (typeof ending === "string") return failed(LAST_WORDS[ending]);
    const payload = JSON.stringify(ending);
    const fits = Buffer.byteLength(payload) <= this.world.model.payloadBytesMax;
    return fits ? { kind: "reply", payload } : failed(LAST_WORDS.TooLarge);
  }
}
