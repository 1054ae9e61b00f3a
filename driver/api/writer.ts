import { checkPartitionCount } from "../../core/api/partitioners.ts";
import { toUrl } from "../../core/store/url.ts";
import { TABLE_FORMAT_NAMES, type TableFormatName } from "../../core/tables/table-formats.ts";
import { WRITE_MODES, type WriteMode } from "../catalog/write.ts";
import type { Session } from "../session.ts";
import type { Frame } from "../sql/frame.ts";
import type { CsvWriteOptions, GivenOptions, WriteOptions } from "../sql/write/options.ts";
import { type SaveRequest, saveTable } from "../sql/write/save-table.ts";
import { Call } from "./call.ts";
import { tableFolder } from "./tables.ts";

export type { CsvWriteOptions, WriteOptions };

type Names = readonly (string | readonly string[])[];
type WithMode<Options> = Options & { readonly mode?: WriteMode };

/** What `df.write` gives. Each step returns a new writer, and nothing runs before the one that names the target. */
export class DataFrameWriter {
  readonly #session: Session;
  readonly #frame: Frame;
  readonly #request: SaveRequest;

  /** @internal */
  constructor(session: Session, frame: Frame, request?: SaveRequest) {
    this.#session = session;
    this.#frame = frame;
    this.#request = request ?? { mode: "error", options: [], partitionBy: [], sortBy: [] };
  }

  /** What to do if the target holds data. `overwritePartitions` replaces only the folders that get rows. */
  mode(mode: WriteMode | "errorifexists"): DataFrameWriter {
    return this.#with({ mode: modeOf(this.#call("mode"), mode) });
  }

  /** For `save` and `saveAsTable`. */
  format(format: TableFormatName): DataFrameWriter {
    return this.#with({ format: this.#call("format").oneOf(format, "format", TABLE_FORMAT_NAMES) });
  }

  option(name: keyof CsvWriteOptions | (string & {}), value: string | number | boolean): DataFrameWriter {
    const call: Call = this.#call("option");
    call.expect(typeof name === "string" && value !== undefined, "a name and a value", name);
    return this.#with({ options: [...this.#request.options, [name, value]] });
  }

  options(options: CsvWriteOptions): DataFrameWriter {
    return this.#with({ options: [...this.#request.options, ...entriesOf(this.#call("options"), options)] });
  }

  /** Puts each row in `name=value` folders. The files leave these columns out, and a read gives them last. */
  partitionBy(...columns: Names): DataFrameWriter {
    return this.#with({ partitionBy: namesOf(this.#call("partitionBy"), columns, 0) });
  }

  /** Gives each bucket of Spark's hash one file, so that later joins and groups on the columns need no shuffle. */
  bucketBy(count: number, ...columns: Names): DataFrameWriter {
    const call = this.#call("bucketBy");
    const checked = checkPartitionCount(count, call.label.name);
    return this.#with({ bucketing: { columns: namesOf(call, columns, 1), count: checked } });
  }

  /** Sorts the rows of each file: ascending, with nulls first. */
  sortBy(...columns: Names): DataFrameWriter {
    return this.#with({ sortBy: namesOf(this.#call("sortBy"), columns, 0) });
  }

  parquet(path: string, options?: WithMode<WriteOptions>): Promise<void> {
    return this.#save(this.#call("parquet"), toUrl(path, process.cwd()), options, "parquet");
  }

  csv(path: string, options?: WithMode<CsvWriteOptions>): Promise<void> {
    return this.#save(this.#call("csv"), toUrl(path, process.cwd()), options, "csv");
  }

  /** One object on each line. */
  json(path: string, options?: WithMode<WriteOptions>): Promise<void> {
    return this.#save(this.#call("json"), toUrl(path, process.cwd()), options, "json");
  }

  /** In the format that was set, or else Parquet. */
  save(path: string, options?: WithMode<CsvWriteOptions>): Promise<void> {
    return this.#save(this.#call("save"), toUrl(path, process.cwd()), options);
  }

  /** Saves in the store, where `fw.table` and SQL find it by name in this run and later ones. */
  saveAsTable(name: string, options?: WithMode<CsvWriteOptions>): Promise<void> {
    return this.#save(this.#call("saveAsTable"), tableFolder(this.#session, name), options);
  }

  #save(call: Call, folder: string, given: object = {}, format = this.#request.format): Promise<void> {
    const options = [...this.#request.options, ...entriesOf(call, given)];
    const mode = options.findLast(([name]) => name === "mode")?.[1] ?? this.#request.mode;
    return saveTable(call, this.#frame, folder, {
      ...this.#request,
      format,
      mode: modeOf(call, mode),
      options: options.filter(([name]) => name !== "mode"),
    });
  }

  #with(change: Partial<SaveRequest>): DataFrameWriter {
    return new DataFrameWriter(this.#session, this.#frame, { ...this.#request, ...change });
  }

  #call(method: string): Call {
    return new Call(this.#session, `write.${method}`);
  }
}

function modeOf(call: Call, mode: unknown): WriteMode {
  const name = String(mode).toLowerCase().replace("errorifexists", "error");
  return call.oneOf(
    WRITE_MODES.find((each) => each.toLowerCase() === name) ?? (mode as WriteMode),
    "mode",
    WRITE_MODES,
  );
}

function entriesOf(call: Call, options: object): GivenOptions {
  call.expect(
    typeof options === "object" && options !== null && !Array.isArray(options),
    "an object of options",
    options,
  );
  return Object.entries(options);
}

function namesOf(call: Call, columns: Names, least: number): string[] {
  const names = columns.flat();
  call.expect(
    names.length >= least && names.every((name) => typeof name === "string"),
    "names of columns",
    names,
  );
  return names;
}
