import { mkdirSync, readdirSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import type { Duck } from "../duck/engine.ts";
import { asSqlError } from "../duck/errors.ts";
import type { FanwiseError } from "../errors.ts";
import { asFullDisk } from "../full-disk.ts";
import { emptyFolder } from "../store/file-remove.ts";
import type { Runtime } from "../task/runtime.ts";

const WATCH_EVERY_MS = 20;

/** Where one query of a task runs: a database, and the files and tables that were made for it. */
export class Site {
  readonly duck: Duck;
  readonly runtime: Runtime;
  /** They run once the query has ended, also if it failed, and may throw. Its output counts only after them. */
  readonly checks: (() => Promise<void>)[] = [];
  /** Each may put a failure of the query in the user's terms, such as a file's own name and line. */
  readonly explainers: ((error: unknown) => Promise<FanwiseError | undefined>)[] = [];
  private readonly folder: string;
  private readonly linked: string[] = [];
  private readonly tables: string[] = [];
  private readonly disabled = new Set<string>();
  private readonly watcher: NodeJS.Timeout;
  private spilledBytes = 0;
  private isSpent = false;

  private constructor(duck: Duck, runtime: Runtime) {
    this.duck = duck;
    this.runtime = runtime;
    // A database serves one query at a time, so the folder can stay for the next.
    this.folder = join(duck.folder, "files");
    mkdirSync(this.folder, { recursive: true });
    this.watcher = setInterval(() => this.watch(), WATCH_EVERY_MS).unref();
  }

  static async open(runtime: Runtime): Promise<Site> {
    return new Site(await runtime.ducks.take(runtime.attempt.memoryMb), runtime);
  }

  /** A path for a file or a folder, which goes when the query ends. */
  newPath(extension = ""): string {
    return join(this.folder, this.duck.newName() + extension);
  }

  /** A name for a temporary table, which goes when the query ends. */
  newTable(): string {
    this.tables.push(this.duck.newName());
    return this.tables[this.tables.length - 1];
  }

  /** A path by which DuckDB reads a local file where it lies. It would take the file's own name for a glob. */
  link(file: string, extension = ""): string {
    const path = this.newPath(extension);
    symlinkSync(file, path);
    this.linked.push(file);
    return path;
  }

  /** Until the query ends. */
  async disableOptimizers(names: readonly string[]): Promise<void> {
    for (const name of names) this.disabled.add(name);
    await this.duck.run(`SET disabled_optimizers = '${[...this.disabled].join()}'`);
  }

  /** Keeps what runs from now on to the query's own inputs. */
  async confine(): Promise<void> {
    this.isSpent = true;
    await this.duck.confine(this.linked);
  }

  async check(): Promise<void> {
    for (const check of this.checks.splice(0)) await check();
  }

  /** What to throw in place of an error of the query. */
  async explain(error: unknown): Promise<unknown> {
    // After some faults DuckDB refuses all further work.
    this.isSpent = true;
    // An explainer would look for the fault in the input.
    const full = asFullDisk(error);
    if (full !== error) return full;
    await this.check();
    for (const explainer of this.explainers) {
      const explained = await explainer(error);
      if (explained) return explained;
    }
    return asSqlError(error, this.runtime.attempt.memoryMb);
  }

  async close(): Promise<void> {
    const { duck, runtime } = this;
    clearInterval(this.watcher);
    runtime.workspace.spilledBytes += this.spilledBytes;
    if (this.isSpent) return duck.close();
    if (this.disabled.size > 0) await duck.run("RESET disabled_optimizers");
    for (const table of this.tables) await duck.run(`DROP TABLE IF EXISTS ${table}`);
    await emptyFolder(this.folder);
    runtime.ducks.giveBack(duck, runtime.attempt.memoryMb);
  }

  /** DuckDB does not count what it spills, so this takes the most that its folder was seen to hold. */
  private watch(): void {
    const { spillFolder } = this.duck;
    this.runtime.workspace.memory.observe();
    const sizeOf = (path: string): number | undefined => statSync(path, { throwIfNoEntry: false })?.size;
    if (sizeOf(spillFolder) === undefined) return;
    const bytes = readdirSync(spillFolder).reduce(
      (total, name) => total + (sizeOf(join(spillFolder, name)) ?? 0),
      0,
    );
    this.spilledBytes = Math.max(this.spilledBytes, bytes);
  }
}
