/**
 * The runs of one store. Tasks can write nothing here.
 *
 *     runs/index/<run>.json    the record
 *     runs/jobs/<digest>.json  a job's bundle, shared by its runs
 *     runs/data/<run>/         journal/, logs/, report.json, result.json, cancel
 */
import { digest } from "../digest.ts";
import { FanwiseError, hasCode } from "../errors.ts";
import { COMMIT_TRIES } from "../limits.ts";
import { readAll, type Store } from "../store/store.ts";
import { joinUrl } from "../store/url.ts";
import { checkRunId, parseRecord, RUN_FORMAT_VERSION, type RunRecord } from "./record.ts";
import { isObject, parseVersioned, shape } from "./stored-json.ts";

export const RUNS_FOLDER = "runs";

export type NewRun = Pick<
  RunRecord,
  "runId" | "name" | "job" | "args" | "options" | "cwd" | "trigger" | "driver"
>;
export type RunPart = "journal" | "logs" | "report.json" | "result.json" | "cancel";

export class RunStore {
  readonly store: Store;
  /** The store's URL. */
  readonly root: string;

  constructor(store: Store, root: string) {
    this.store = store;
    this.root = root;
  }

  get indexFolder(): string {
    return joinUrl(this.root, RUNS_FOLDER, "index");
  }

  urlOf(runId: string, part: RunPart): string {
    return joinUrl(this.root, RUNS_FOLDER, "data", checkRunId(runId), part);
  }

  /** Gives the record that is there afterwards, which is an earlier one if the id was taken. */
  async create(run: NewRun): Promise<RunRecord> {
    const record: RunRecord = {
      version: RUN_FORMAT_VERSION,
      ...run,
      status: "running",
      createdAt: new Date().toISOString(),
    };
    try {
      await this.store.put(this.recordUrl(run.runId), asJson(record), { ifAbsent: true });
      return record;
    } catch (error) {
      if (!hasCode(error, "PRECONDITION_FAILED")) throw error;
      return this.read(run.runId);
    }
  }

  async read(runId: string): Promise<RunRecord> {
    const url = this.recordUrl(runId);
    const json = await this.textAt(url);
    if (json === undefined) throw this.unknown(runId);
    return parseRecord(json, url, runId);
  }

  /** `change` is asked again if another writer gets in between. It may return its argument, to change nothing. */
  async update(runId: string, change: (record: RunRecord) => RunRecord): Promise<RunRecord> {
    const url = this.recordUrl(runId);
    for (let tries = 1; ; tries++) {
      const version = (await this.store.head(url))?.version;
      if (version === undefined) throw this.unknown(runId);
      try {
        const json = String(await readAll(this.store, url, { version }));
        const old = parseRecord(json, url, runId);
        const record = change(old);
        if (record !== old) await this.store.put(url, asJson(record), { ifVersion: version });
        return record;
      } catch (error) {
        if (tries === COMMIT_TRIES || !hasCode(error, "OBJECT_CHANGED", "PRECONDITION_FAILED")) throw error;
      }
    }
  }

  /** Stores a job's bundle, and gives the digest that a record names it by. */
  async putJob(bundle: object): Promise<string> {
    const bytes = Buffer.from(JSON.stringify({ version: RUN_FORMAT_VERSION, bundle }));
    const name = digest(bytes);
    if (!(await this.store.head(this.jobUrl(name)))) await this.store.put(this.jobUrl(name), bytes);
    return name;
  }

  async getJob(name: string): Promise<unknown> {
    const url = this.jobUrl(name);
    const json = await this.textAt(url);
    if (json !== undefined && digest(json) === name)
      return parseVersioned<{ bundle: unknown }>(json, url, RUN_FORMAT_VERSION, shape({ bundle: isObject }))
        .bundle;
    throw new FanwiseError("CORRUPT_DATA", `The run's job, ${url}, is missing or damaged. Start a new run.`);
  }

  /** Resolves to `undefined` if there is no such object. */
  async textAt(url: string): Promise<string | undefined> {
    try {
      return String(await readAll(this.store, url));
    } catch (error) {
      if (hasCode(error, "OBJECT_NOT_FOUND")) return undefined;
      throw error;
    }
  }

  private recordUrl(runId: string): string {
    return joinUrl(this.indexFolder, `${checkRunId(runId)}.json`);
  }

  private jobUrl(name: string): string {
    return joinUrl(this.root, RUNS_FOLDER, "jobs", `${name}.json`);
  }

  private unknown(runId: string): FanwiseError {
    return new FanwiseError(
      "RUN_NOT_FOUND",
      `There is no run ${runId} in ${this.root}. \`fanwise runs\` lists them. Check --backend and --store.`,
    );
  }
}

function asJson(record: RunRecord): Buffer {
  return Buffer.from(`${JSON.stringify(record, null, 1)}\n`);
}
