import { FanwiseError } from "../../core/errors.ts";
import type { Clock } from "../clock.ts";
import type { Meter } from "../report/meter.ts";
import type { Recorder } from "../report/recorder.ts";

/** Stops a run once its estimated cost reaches a limit, also while no task ends. */
export class Budget {
  private readonly limitUsd: number;
  private readonly meter: Meter;
  private readonly clock: Clock;
  private readonly stop: (error: FanwiseError) => void;
  private cancel: (() => void) | undefined;
  private isSpent = false;

  constructor(
    limitUsd: number,
    { recorder, clock }: { recorder: Recorder; clock: Clock },
    stop: Budget["stop"],
  ) {
    this.limitUsd = limitUsd;
    this.meter = recorder.meter;
    this.clock = clock;
    this.stop = stop;
  }

  check(): void {
    const { usd } = this.meter.cost();
    if (this.isSpent || usd < this.limitUsd) return;
    this.isSpent = true;
    this.stop(
      new FanwiseError(
        "COST_LIMIT",
        `The run was stopped at an estimated cost of $${Number(usd.toPrecision(3))}, as --max-cost is ` +
          `$${this.limitUsd}. Raise the limit, or run the job on less data.`,
      ),
    );
  }

  /** Call it whenever a task has started or ended. With nothing left to run, what was paid for is not thrown away. */
  watch(): void {
    this.cancel?.();
    if (this.meter.cost().usdPerMs === 0) return;
    this.check();
    const { usd, usdPerMs } = this.meter.cost();
    if (usdPerMs > 0)
      this.cancel = this.clock.after(1 + (this.limitUsd - usd) / usdPerMs, () => this.watch());
  }
}
