import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import type * as DuckDB from "@duckdb/node-api";
import type * as Bindings from "@duckdb/node-bindings";
import { duckMemoryMb } from "../memory-plan.ts";
import { quoteText } from "../sql/text.ts";

export type DuckApi = typeof DuckDB;
/** DuckDB's C functions, which give a vector's memory as it lies. */
export type DuckBindings = Omit<typeof Bindings, "default">;

/** One DuckDB database in memory, with a folder of its own. Its statements run in the order of the calls. */
export class Duck {
  readonly api: DuckApi;
  readonly bindings: DuckBindings;
  readonly connection: DuckDB.DuckDBConnection;
  readonly folder: string;
  private readonly instance: DuckDB.DuckDBInstance;
  private queue: Promise<unknown> = Promise.resolve();
  private names = 0;

  private constructor(
    api: DuckApi,
    bindings: DuckBindings,
    instance: DuckDB.DuckDBInstance,
    connection: DuckDB.DuckDBConnection,
    folder: string,
  ) {
    this.api = api;
    this.bindings = bindings;
    this.instance = instance;
    this.connection = connection;
    this.folder = folder;
  }

  /** `memoryMb` is that of the whole process. */
  static async open(folder: string, memoryMb: number): Promise<Duck> {
    // The library is near 100 MB, and a job without SQL should not wait for it.
    const api = await import("@duckdb/node-api");
    const { default: bindings } = await import("@duckdb/node-bindings");
    mkdirSync(folder, { recursive: true });
    const instance = await api.DuckDBInstance.create(":memory:", {
      // With one thread, a task that runs again writes the same bytes.
      threads: "1",
      memory_limit: `${duckMemoryMb(memoryMb)}MiB`,
      temp_directory: join(folder, "spill"),
      autoinstall_known_extensions: "false",
      autoload_known_extensions: "false",
      enable_external_file_cache: "false",
    });
    const duck = new Duck(api, bindings, instance, await instance.connect(), folder);
    await duck.run("SET GLOBAL TimeZone = 'UTC'; SET GLOBAL Calendar = 'gregorian'");
    return duck;
  }

  get spillFolder(): string {
    return join(this.folder, "spill");
  }

  /** A name that nothing else in this database has, for a table or a file. */
  newName(): string {
    return `fanwise_${this.names++}`;
  }

  /** Resolves to the number of rows that it wrote. */
  run(sql: string): Promise<number> {
    return this.inTurn(async () => {
      const result = await this.connection.run(sql);
      return result.rowsChanged;
    });
  }

  /** For small results. 64-bit integers come as `bigint`. */
  all<Row extends unknown[] = unknown[]>(sql: string, values?: DuckDB.DuckDBValue[]): Promise<Row[]> {
    return this.inTurn(async () => (await this.connection.runAndReadAll(sql, values)).getRowsJS() as Row[]);
  }

  /** As `all`, for columns of plain values that come before some that are slow to convert. */
  firstColumns<Row extends unknown[]>(sql: string, count: Row["length"]): Promise<Row[]> {
    return this.inTurn(async () => {
      const result = await this.connection.run(sql);
      const rows: Row[] = [];
      for (let at = 0; at < result.chunkCount; at++) {
        const chunk = result.getChunk(at);
        const columns = Array.from({ length: count }, (_, column) => chunk.getColumnValues(column));
        for (let row = 0; row < chunk.rowCount; row++) rows.push(columns.map((values) => values[row]) as Row);
      }
      return rows;
    });
  }

  /** Of a query's columns. `DESCRIBE` will not do: it ignores an alias that changes only the case of a name. */
  namesOf(sql: string): Promise<string[]> {
    return this.inTurn(async () => {
      const prepared = await this.connection.prepare(sql);
      const names = Array.from({ length: prepared.columnCount }, (_, at) => prepared.columnName(at));
      prepared.destroySync();
      return names;
    });
  }

  /** From now on, SQL can open these files and those in the folder, and can change only the optimisers. */
  async confine(files: readonly string[] = []): Promise<void> {
    await this.run(
      `SET allowed_directories = [${quoteText(this.folder)}];
       SET allowed_paths = [${files.map(quoteText).join(", ")}];
       SET allowed_configs = ['disabled_optimizers'];
       SET enable_external_access = false;
       SET lock_configuration = true`,
    );
  }

  async close(): Promise<void> {
    await this.queue;
    this.connection.closeSync();
    this.instance.closeSync();
    rmSync(this.folder, { recursive: true, force: true });
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const done = this.queue.then(work);
    this.queue = done.catch(() => undefined);
    return done;
  }
}
