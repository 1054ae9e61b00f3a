import type { Model } from "./model.ts";

/** What AWS would charge, counted on its side of each request, and so apart from the driver's report. */
export class Bill {
  readonly requests = { invoke: 0, get: 0, put: 0, list: 0 };
  gbSeconds = 0;
  /** Of Step Functions. Each retry is one. */
  transitions = 0;
  /** Refusals, which are free. */
  throttles = 0;
  slowDowns = 0;
  private readonly model: Model;

  constructor(model: Model) {
    this.model = model;
  }

  get requestsUsd(): number {
    const { invoke, get, put, list } = this.requests;
    return invoke * this.model.invokeUsd + get * this.model.getUsd + (put + list) * this.model.putUsd;
  }

  get usd(): number {
    return (
      this.requestsUsd + this.gbSeconds * this.model.gbSecondUsd + this.transitions * this.model.transitionUsd
    );
  }
}
