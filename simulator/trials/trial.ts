/** One seed's run under faults, and whether it kept every promise of docs/guarantees.md. */
import { isDeepStrictEqual } from "node:util";
import { type ErrorCode, hasCode, messageOf } from "../../core/errors.ts";
import { RECOMPUTES_MAX } from "../../core/limits.ts";
import { RunStore } from "../../core/runs/run-store.ts";
import { reopenRun } from "../../driver/runs/drive.ts";
import { Cloud } from "../cloud.ts";
import { type FaultName, NO_FAULTS } from "../faults.ts";
import { Drivers, type Ending, RUN_ID, STORE } from "./drivers.ts";
import { committedPairs, fillOutput, OLD_PAIRS, visiblePairs } from "./output.ts";
import {
  type Action,
  ACTIONS,
  INPUT,
  mayDiffer,
  OUTPUT,
  type Pair,
  perform,
  recordsOf,
  sorted,
} from "./programs.ts";
import { type Scenario, scenarioOf } from "./scenario.ts";

export interface Trial {
  /** `right`, or the code of the clear error that the run ended with before it was resumed. */
  readonly ending: "right" | ErrorCode;
  readonly struck: Readonly<Record<FaultName | "kill" | "rival" | "replacement", number>>;
  readonly invocations: number;
  readonly endMs: number;
}

/** A promise was broken. The message starts with its kind. */
class Violation extends Error {
  override name = "Violation";
}

/** Short, as a driver polls all the while that a task hangs. */
const TASK_MS_MAX = 8000;
/** A coordinator waits a quarter of an hour for a task that the last one may have sent. */
const HANG_SIMULATED_MS = 3 * 3_600_000;
/** Real time in which no simulated time passes. */
const STANDSTILL_MS = 15_000;

/** What each error must say. */
const CLEAR_ERRORS: Partial<Record<ErrorCode, RegExp>> = {
  TASK_FAILED: /ran out of|stopped before it replied|No reply came/,
  STORE_FAILED: /simulated S3 failed|disk is full|every try failed|fewer requests|kept breaking/,
  BLOCK_LOST: /is (missing|damaged)/,
  JOB_FAILED: /coordinators in a row got nothing done/,
  NOT_REPEATABLE: /came out differently|when zipWithIndex counted them/,
  INPUT_CHANGED: /\/in\/0 was (changed|deleted)/,
};

/** Rejects with a `Violation`. */
export async function runTrial(seed: number): Promise<Trial> {
  const scenario = scenarioOf(seed);
  const { tuning, spillAfterBytes, faults, isMild } = scenario;
  const cloud = new Cloud({
    seed,
    tuning,
    spillAfterBytes,
    faults,
    faultyAttempts: isMild ? 1 : Infinity,
    hasWire: true,
    model: { timeoutMs: TASK_MS_MAX },
  });
  let timer: NodeJS.Timeout | undefined;
  try {
    return await new Promise<Trial>((resolve, reject) => {
      const violate = (message: string): void => reject(new Violation(message));
      let seenMs = 0;
      timer = setInterval(() => {
        if (seenMs === cloud.clock.now()) violate("Hang: nothing happens any more");
        seenMs = cloud.clock.now();
      }, STANDSTILL_MS);
      const stopWatching = cloud.clock.meanwhile(HANG_SIMULATED_MS, () => violate("Hang: hours have passed"));
      new Judge(cloud, scenario, violate).run(stopWatching).then(resolve, reject);
    });
  } finally {
    clearInterval(timer);
  }
}

class Judge {
  private readonly cloud: Cloud;
  private readonly scenario: Scenario;
  private readonly violate: (message: string) => void;
  private readonly action: Action;
  /** What may reach the action: from the input as it was, or as it is once replaced. Never from both. */
  private readonly records: Pair[][];
  private replacements = 0;
  private hasSwitched = false;

  constructor(cloud: Cloud, scenario: Scenario, violate: (message: string) => void) {
    const { program, files, replacement } = scenario;
    this.cloud = cloud;
    this.scenario = scenario;
    this.violate = violate;
    this.action = ACTIONS[program.action];
    const inputs = replacement ? [files, files.with(0, replacement.pairs)] : [files];
    this.records = inputs.map((own) => recordsOf(program, own.flat()));
  }

  async run(stopWatching: () => void): Promise<Trial> {
    const { cloud, scenario } = this;
    const runs = new RunStore(cloud.objects, STORE);
    await runs.create({
      runId: RUN_ID,
      name: "job",
      job: "none",
      args: {},
      options: { ...scenario.options },
    });
    this.prepare();
    const drivers = new Drivers(cloud, (fw) => perform(scenario.program, fw), scenario);
    let last = await drivers.driveToEnd();
    const ending = this.kindOf(last);
    if (ending !== "right" && ending !== "INPUT_CHANGED") {
      cloud.faults = NO_FAULTS;
      await cloud.clock.sleep(TASK_MS_MAX);
      await reopenRun(runs, RUN_ID);
      last = await drivers.driveToEnd();
      if ("error" in last && !["INPUT_CHANGED", "NOT_REPEATABLE"].includes(this.kindOf(last)))
        this.violate(`No recovery: with no more faults, the resumed run fails. ${messageOf(last.error)}`);
    }
    stopWatching();
    await cloud.settle();
    for (const each of drivers.endings) if ("result" in each) this.checkResult(each.result);
    if ("result" in last) this.checkSaved();
    const { kills: kill, rivals: rival } = drivers;
    const struck = { ...cloud.struck, kill, rival, replacement: this.replacements };
    return { ending, struck, invocations: cloud.lambda.log.length, endMs: cloud.clock.now() };
  }

  private prepare(): void {
    const { objects, clock } = this.cloud;
    const { files, replacement } = this.scenario;
    const put = (pairs: Pair[], at: number): void => {
      if (pairs.length === 0) void objects.delete([`${INPUT}/${at}`]);
      else objects.set(`${INPUT}/${at}`, Buffer.from(pairs.map((pair) => `${pair.join(" ")}\n`).join("")));
    };
    files.forEach(put);
    if (replacement) clock.at(replacement.atMs, () => (this.replacements++, put(replacement.pairs, 0)));
    if (!this.action.saves) return;
    fillOutput(objects);
    objects.onChange = (url) => url.startsWith(OUTPUT) && this.checkCommitted();
  }

  private kindOf(ending: Ending): Trial["ending"] {
    if ("result" in ending) return "right";
    const { error } = ending;
    const codes = Object.keys(CLEAR_ERRORS) as ErrorCode[];
    const cause = error instanceof Error && hasCode(error.cause, ...codes) ? error.cause : error;
    // A driver that finds the run failed has only the message.
    const code = codes.find((each) => CLEAR_ERRORS[each]?.test(messageOf(error))) ?? "JOB_FAILED";
    if (!hasCode(cause, ...codes) || !CLEAR_ERRORS[code]?.test(messageOf(error)))
      this.violate(`Unclear error: ${(cause as Error).stack}`);
    else if (this.scenario.isMild && !this.mayEndMildRun(code, messageOf(error)))
      this.violate(`No recovery: only first attempts met faults. ${messageOf(error)}`);
    else if (code === "NOT_REPEATABLE" && !mayDiffer(this.scenario.program))
      this.violate(`No recovery: every step is repeatable. ${messageOf(error)}`);
    return code;
  }

  private mayEndMildRun(code: ErrorCode, message: string): boolean {
    // Each driver has first attempts of its own, and a task may run out of time only twice.
    if (code === "TASK_FAILED") return this.scenario.ends.length > 0 && /ran out of time/.test(message);
    // Any attempt may have a duplicate, which writes over its blocks. If they are random, that damages them.
    if (code === "BLOCK_LOST")
      return this.cloud.struck.duplicate > RECOMPUTES_MAX && mayDiffer(this.scenario.program);
    return code === "NOT_REPEATABLE" || code === "INPUT_CHANGED";
  }

  private checkResult(result: unknown): void {
    const answers = this.records.map((records) => this.action.model(records, OLD_PAIRS));
    if (answers.some((answer) => isDeepStrictEqual(answer, result))) return;
    this.violate(`Wrong answer: ${JSON.stringify(result)} in place of ${JSON.stringify(answers[0])}`);
  }

  /** After each change to the folder, it holds the old data, or the new for good. */
  private checkCommitted(): void {
    try {
      visiblePairs(this.cloud.objects);
      const pairs = committedPairs(this.cloud.objects);
      if (this.isNew(pairs)) this.hasSwitched = true;
      else if (this.hasSwitched || !isDeepStrictEqual(pairs, OLD_PAIRS))
        throw new Error(JSON.stringify(pairs));
    } catch (error) {
      this.violate(`Half-written: the folder holds neither the old data nor the new. ${messageOf(error)}`);
    }
  }

  private checkSaved(): void {
    const pairs = this.action.saves && visiblePairs(this.cloud.objects);
    if (pairs && !(this.hasSwitched && this.isNew(pairs)))
      this.violate(`Left over: after the save, other tools read ${JSON.stringify(pairs)}`);
  }

  private isNew(pairs: Pair[]): boolean {
    const { saves } = this.action;
    return this.records.some((records) =>
      isDeepStrictEqual(pairs, sorted(saves?.(records, OLD_PAIRS) ?? [])),
    );
  }
}
