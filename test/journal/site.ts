// A store in memory, on which drivers come and go. One that is killed gets no further request through.
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { FanwiseError } from "../../core/errors.ts";
import { RunStore } from "../../core/runs/run-store.ts";
import { listAll, readAll } from "../../core/store/store.ts";
import { InProcessBackend } from "../../driver/backends/in-process.ts";
import * as api from "../../driver/job-api.ts";
import { openConnection } from "../../driver/run.ts";
import { driveRun, reopenRun } from "../../driver/runs/drive.ts";
import { MemoryStore } from "../../simulator/memory-store.ts";

export const ROOT = "s3://store";
const CHANGES = ["put", "delete", "clear", "publish", "discard"];

export class Site {
  store = new MemoryStore();
  runs = new RunStore(this.store, ROOT);

  constructor({ tuning, ...options } = {}) {
    Object.assign(this, { tuning, options });
  }

  put(url, text) {
    return this.store.put(url, Buffer.from(text));
  }

  async names(folder) {
    return (await listAll(this.store, folder)).map(({ url }) => url.slice(folder.length + 1)).sort();
  }

  /** Gives what a program finds in the store. */
  async look(work) {
    const fw = await openConnection({}, this.runner(this.store, this.backend()));
    return Promise.resolve(work(fw)).finally(() => fw.close());
  }

  /**
   * One driver of the run. Its steps are its changes to the store and its invocations. `before` is awaited before
   * each, and at step `killAt` it dies. `succeeded` counts the tasks that it got a result of.
   */
  async drive(body, { killAt = Infinity, before, ...options } = {}) {
    await this.runs.create({ runId: "run", name: "job", job: "none", args: {}, options: this.options });
    const driver = { steps: [], invoked: 0, succeeded: 0, isDead: false };
    const step = async (...call) => {
      await before?.(...call);
      driver.isDead ||= driver.steps.push(call) > killAt;
    };
    const dead = () => new FanwiseError("STORE_DENIED", "killed");
    const { store: live } = this;
    const store = Object.fromEntries([
      ...["head", "stage", ...CHANGES].map((name) => [
        name,
        async (...args) => {
          // The log is written on a timer, which would number the steps of two runs differently.
          if (CHANGES.includes(name) && !String(args[0]).includes("/logs/")) await step(name, args[0]);
          if (driver.isDead) throw dead();
          return live[name](...args);
        },
      ]),
      ...["read", "list"].map((name) => [name, (...args) => live[name](...args)]),
    ]);
    const backend = this.backend();
    const invoke = backend.invoke.bind(backend);
    backend.invoke = async (payload, { signal }) => {
      await step("invoke", payload);
      if (driver.isDead) return { kind: "refused", message: "killed" };
      driver.invoked++;
      const outcome = await invoke(payload);
      if (!signal.aborted && JSON.parse(outcome.payload).kind === "done") driver.succeeded++;
      return outcome;
    };
    const ending = await driveRun(
      new RunStore(store, ROOT),
      "run",
      { body, ...options },
      this.runner(store, backend),
    ).catch((error) => ({ error, report: error.report }));
    return { ...driver, ...ending };
  }

  /** The results of tasks in the journal. */
  async journalled() {
    return (await this.entries()).filter(({ result }) => result).length;
  }

  async resume(body, options) {
    await reopenRun(this.runs, "run");
    return this.drive(body, options);
  }

  /** Read without the product's reader. */
  async entries() {
    const segments = await listAll(this.store, this.runs.urlOf("run", "journal"));
    const texts = await Promise.all(segments.map(({ url }) => readAll(this.store, url)));
    return texts
      .flatMap((bytes) => String(gunzipSync(bytes)).split("\n").slice(1))
      .map((line) => JSON.parse(line));
  }

  backend() {
    return new InProcessBackend({ store: this.store, folder: join(tmpdir(), `fanwise-site-${process.pid}`) });
  }

  runner(store, backend) {
    const { tuning } = this;
    return { api, openVenue: async () => ({ backend, store, storeUrl: ROOT, tuning, isInProcess: true }) };
  }
}
