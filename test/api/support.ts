import { channel, subscribe, unsubscribe } from "node:diagnostics_channel";
import { connect } from "fanwise/testing";
import { onTestFinished } from "vitest";

/** An in-process `fw` that is closed when the calling test ends. */
export async function open(options = {}) {
  const fw = await connect({ adaptive: false, ...options });
  onTestFinished(async () => void (await fw.close()));
  return fw;
}

export function range(length) {
  return Array.from({ length }, (_, at) => at);
}

export const add = (a, b) => a + b;

export function ascending(numbers) {
  return numbers.toSorted((a, b) => a - b);
}

/** The stages that the latest action ran. */
export function lastStages(fw) {
  return fw.report().jobs.at(-1).stages;
}

/** For each stage that the latest action ran, how many tasks it took. */
export function lastTasks(fw) {
  return lastStages(fw).map(({ tasks }) => tasks.length);
}

/** The shuffles that an action on a dataset would read, however far back. */
export async function shufflesOf(dataset) {
  return (await dataset.explain()).split("[shuffle").length - 1;
}

/** What a call throws or rejects with. */
export async function failureOf(work) {
  let result;
  try {
    result = await (typeof work === "function" ? work() : work);
  } catch (error) {
    return error;
  }
  throw new Error(`Expected a failure, but got ${String(result)}.`);
}

/**
 * State that a test shares with its callbacks, which get it from `probed()`. What they capture is only a copy, but
 * in this process they have Node's modules in common with the test.
 */
export function probe(state) {
  const answer = (question) => void (question.state = state);
  subscribe("probe", answer);
  onTestFinished(() => void unsubscribe("probe", answer));
  return state;
}

export function probed() {
  const question = {};
  channel("probe").publish(question);
  return question.state;
}

/** A store with some methods replaced. Each gets the real store, then its arguments. */
export function storeWith(overrides) {
  return (store) =>
    new Proxy(store, {
      get: (_, name) =>
        Object.hasOwn(overrides, name)
          ? (...args) => overrides[name](store, ...args)
          : store[name]?.bind(store),
    });
}
