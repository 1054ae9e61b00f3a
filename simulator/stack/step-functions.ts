/** Interprets a state machine's definition, with its retries, tokens, history and bill. */
import type { Definition, State, TaskState } from "../../core/cloud/definition.ts";
import { invariant } from "../../core/errors.ts";
import { HISTORY_EVENTS_MAX } from "../../core/limits.ts";
import { latencyMs } from "../network.ts";
import type { Random } from "../random.ts";
import type { World } from "../world.ts";

const MACHINE_ARN = "arn:aws:states:us-east-1:000000000000:stateMachine:Runs";

export interface Execution {
  readonly name: string;
  readonly arn: string;
  readonly input: unknown;
  readonly startMs: number;
  endMs?: number;
  status: "RUNNING" | "SUCCEEDED" | "FAILED" | "ABORTED";
  output?: unknown;
  error?: string;
  cause?: string;
  /** In its history. */
  events: number;
}

export interface Services {
  /** Rejects with an error whose `name` the definition may match. */
  invoke(functionName: string, payload: unknown): Promise<unknown>;
  putEvent(entry: unknown): void;
  ended(execution: Execution): void;
}

export function named(name: string, message: string): Error {
  return Object.assign(new Error(message), { name });
}

export class StepFunctions {
  readonly executions = new Map<string, Execution>();
  private readonly world: World;
  private readonly definition: Definition;
  private readonly services: Services;
  private readonly random: Random;
  private readonly tokens = new Map<string, { execution: Execution; answer(output: unknown): void }>();
  private tokensMade = 0;

  constructor(world: World, definition: Definition, services: Services) {
    this.world = world;
    this.definition = definition;
    this.services = services;
    this.random = world.random.fork();
  }

  async start(name: string, input: unknown): Promise<void> {
    await this.lag();
    if (this.executions.has(name)) return;
    const arn = `${MACHINE_ARN.replace("stateMachine", "execution")}:${name}`;
    const execution: Execution = {
      name,
      arn,
      input,
      startMs: this.world.clock.now(),
      status: "RUNNING",
      events: 1,
    };
    this.executions.set(name, execution);
    void this.run(execution);
  }

  /** As on AWS, a function that it has invoked runs on. */
  stop(name: string): void {
    this.end(this.executions.get(name) as Execution, { status: "ABORTED" });
  }

  async sendTaskSuccess(token: string, output: unknown): Promise<boolean> {
    await this.lag();
    const waiter = this.tokens.get(token);
    this.tokens.delete(token);
    if (waiter?.execution.status !== "RUNNING") return false;
    waiter.answer(output);
    return true;
  }

  async isRunning(name: string): Promise<boolean> {
    await this.lag();
    return this.executions.get(name)?.status === "RUNNING";
  }

  private async run(execution: Execution): Promise<void> {
    let [name, data] = [this.definition.StartAt, execution.input];
    // Its start and its end are billed too.
    this.world.bill.transitions += 1;
    while (execution.status === "RUNNING") {
      const state: State = this.definition.States[name];
      this.world.bill.transitions++;
      this.note(execution, 2);
      await this.lag();
      switch (state.Type) {
        case "Task":
          [name, data] = await this.perform(state, data, execution);
          break;
        case "Choice": {
          const rule = state.Choices.find(
            (each) =>
              at(each.Variable, data) === ("BooleanEquals" in each ? each.BooleanEquals : each.StringEquals),
          );
          name = rule?.Next ?? state.Default;
          break;
        }
        case "Pass":
          [name, data] = [state.Next, fill(state.Parameters, data, {})];
          break;
        case "Succeed":
          return this.end(execution, { status: "SUCCEEDED", output: data });
        case "Fail": {
          const [error, cause] = [state.ErrorPath, state.CausePath].map((path) => at(path, data) as string);
          return this.end(execution, { status: "FAILED", error, cause });
        }
      }
    }
  }

  private async perform(state: TaskState, data: unknown, execution: Execution): Promise<[string, unknown]> {
    const tries = state.Retry.map(() => 0);
    for (let retries = 0; execution.status === "RUNNING"; retries++) {
      const token = `token-${++this.tokensMade}`;
      const parameters = fill(state.Parameters, data, {
        Execution: {
          Id: execution.arn,
          Input: execution.input,
          StartTime: new Date(execution.startMs).toISOString(),
        },
        StateMachine: { Id: MACHINE_ARN },
        State: { RetryCount: retries },
        Task: { Token: token },
      });
      this.note(execution, 3);
      const outcome = await this.attempt(state, parameters as never, token, execution).then(
        (result) => ({ result }),
        (error: Error) => error,
      );
      if ("result" in outcome)
        return [state.Next, state.ResultPath === null ? data : at(state.OutputPath ?? "$", outcome.result)];

      const matches = ({ ErrorEquals }: { ErrorEquals: readonly string[] }): boolean =>
        ErrorEquals.includes(outcome.name) || ErrorEquals.includes("States.ALL");
      const which = state.Retry.findIndex(matches);
      const retrier = state.Retry[which];
      if (!retrier || tries[which] >= retrier.MaxAttempts) {
        const next = state.Catch?.find(matches)?.Next;
        if (next !== undefined) return [next, { Error: outcome.name, Cause: outcome.message }];
        this.end(execution, { status: "FAILED", error: outcome.name, cause: outcome.message });
        break;
      }
      const { IntervalSeconds, BackoffRate, MaxDelaySeconds = Infinity, JitterStrategy } = retrier;
      const seconds = Math.min(IntervalSeconds * BackoffRate ** tries[which]++, MaxDelaySeconds);
      this.world.bill.transitions++;
      await this.world.clock.sleep(1000 * seconds * (JitterStrategy ? this.random.next() : 1));
    }
    return ["", data];
  }

  private async attempt(
    { Resource, TimeoutSeconds = Infinity }: TaskState,
    { FunctionName, Payload, Entries }: { FunctionName: string; Payload: unknown; Entries: unknown[] },
    token: string,
    execution: Execution,
  ): Promise<unknown> {
    const action = Resource.split(":::")[1];
    if (action === "events:putEvents") return Entries.forEach((entry) => this.services.putEvent(entry)) ?? {};
    if (action === "lambda:invoke") return { Payload: await this.services.invoke(FunctionName, Payload) };
    invariant(action === "lambda:invoke.waitForTaskToken", `the simulator knows ${Resource}`);
    const { clock } = this.world;
    return new Promise((answer, reject) => {
      this.tokens.set(token, { execution, answer });
      clock.at(clock.now() + TimeoutSeconds * 1000, () => reject(named("States.Timeout", "")));
      this.services.invoke(FunctionName, Payload).then(() => this.note(execution, 1), reject);
    }).finally(() => this.tokens.delete(token));
  }

  private note(execution: Execution, events: number): void {
    execution.events += events;
    if (execution.events >= HISTORY_EVENTS_MAX)
      this.end(execution, { status: "FAILED", error: "States.Runtime", cause: "The history is full." });
  }

  private end(execution: Execution, ending: Pick<Execution, "status" | "output" | "error" | "cause">): void {
    if (execution.status !== "RUNNING") return;
    this.services.ended(Object.assign(execution, ending, { endMs: this.world.clock.now() }));
  }

  private lag(): Promise<void> {
    const { clock, model } = this.world;
    return clock.sleep(latencyMs(model.stepMs, model, this.random));
  }
}

/** On AWS a path that leads nowhere ends the execution, and no `Catch` sees it. */
function at(path: string, data: unknown): unknown {
  const value = path
    .split(".")
    .slice(1)
    .reduce((inner, name) => (inner as Record<string, unknown> | undefined)?.[name], data);
  invariant(value !== undefined, `${path} is in ${JSON.stringify(data)}`);
  return value;
}

function fill(template: unknown, data: unknown, context: object): unknown {
  if (Array.isArray(template)) return template.map((each) => fill(each, data, context));
  if (typeof template !== "object" || template === null) return template;
  return Object.fromEntries(
    Object.entries(template).map(([name, value]: [string, string]) =>
      name.endsWith(".$")
        ? [name.slice(0, -2), at(value, value.startsWith("$$") ? context : data)]
        : [name, fill(value, data, context)],
    ),
  );
}
