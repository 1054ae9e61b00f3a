import { TABLE_FORMAT_NAMES, type TableFormatName } from "../../core/tables/table-formats.ts";
import { Call } from "../api/call.ts";
import { checkedPaths, type Paths } from "../api/sources.ts";
import type { Session } from "../session.ts";
import { frameOf } from "../sql/frame.ts";
import type { CsvOptions, JsonOptions, SchemaOption } from "../sql/sources/text-options.ts";
import type { Row } from "./actions.ts";
import { DataFrame } from "./data-frame.ts";
import { FrameNode } from "./node.ts";

export interface FolderOptions {
  /** Whether `name=value` folders give columns. @default true */
  readonly hivePartitioning?: boolean;
}

/** Nothing is listed or read until an action needs it. `R` is not checked. */
export class DataFrameReader {
  readonly #session: Session;
  readonly #options: object;
  readonly #format: TableFormatName;

  /** @internal */
  constructor(session: Session, options: object = {}, format: TableFormatName = "parquet") {
    this.#session = session;
    this.#options = options;
    this.#format = format;
  }

  /** Takes Spark's `sep`, `nullValue` and `badRecordsPath` too, and a flag as text. */
  option(name: string, value: unknown): DataFrameReader {
    return this.options({ [name]: value });
  }

  options(options: Readonly<Record<string, unknown>>): DataFrameReader {
    const own = Object.fromEntries(Object.entries(options).map(([name, value]) => fromSpark(name, value)));
    return new DataFrameReader(this.#session, { ...this.#options, ...own }, this.#format);
  }

  schema(schema: SchemaOption): DataFrameReader {
    return this.options({ schema });
  }

  /** For `load`, which otherwise reads Parquet. */
  format(name: TableFormatName): DataFrameReader {
    const format = new Call(this.#session, "read.format").oneOf(
      name,
      "the format",
      TABLE_FORMAT_NAMES.toSorted(),
    );
    return new DataFrameReader(this.#session, this.#options, format);
  }

  load<R = Row>(path: Paths): DataFrame<R> {
    return this.#read(this.#format, path);
  }

  csv<R = Row>(path: Paths, options?: CsvOptions & FolderOptions): DataFrame<R> {
    return this.#read("csv", path, options);
  }

  /** One object for each line, or an array of objects. */
  json<R = Row>(path: Paths, options?: JsonOptions & FolderOptions): DataFrame<R> {
    return this.#read("json", path, options);
  }

  parquet<R = Row>(path: Paths, options?: FolderOptions): DataFrame<R> {
    return this.#read("parquet", path, options);
  }

  #read<R>(format: TableFormatName, path: Paths, options: object = {}): DataFrame<R> {
    const call: Call = new Call(this.#session, `read.${format}`);
    const [{ paths, cwd }, { label }] = [checkedPaths(call, path), call];
    call.expect(
      typeof options === "object" && options !== null && !Array.isArray(options),
      "an object of options (several paths go in an array)",
      options,
    );
    const read = { format, paths, cwd, options: { ...this.#options, ...options }, label };
    return new DataFrame(
      FrameNode.ofFrame(call.given(read.options), frameOf({ kind: "files", read, label })),
    );
  }
}

function fromSpark(name: string, value: unknown): [string, unknown] {
  if (name === "sep") return ["delimiter", value];
  if (name === "nullValue") return ["nullValues", [value]];
  if (name === "badRecordsPath") return ["badRows", { saveTo: value }];
  const isFlag = ["header", "inferSchema"].includes(name) && (value === "true" || value === "false");
  return [name, isFlag ? value === "true" : value];
}
