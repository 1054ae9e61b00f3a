import type { TableFormatName } from "../../core/tables/read/index.ts";
import { toUrl } from "../../core/store/url.ts";
import { Call } from "../api/call.ts";
import type { Paths } from "../api/context.ts";
import type { Session } from "../session.ts";
import { frameOf } from "../sql/frame.ts";
import { DataFrame, type Row } from "./data-frame.ts";

export class DataFrameReader {
  readonly #session: Session;

  /** @internal */
  constructor(session: Session) {
    this.#session = session;
  }

  csv<R = Row>(path: Paths, options?: object): DataFrame<R> {
    return this.#read("csv", path, options);
  }

  json<R = Row>(path: Paths, options?: object): DataFrame<R> {
    return this.#read("json", path, options);
  }

  parquet<R = Row>(path: Paths, options?: object): DataFrame<R> {
    return this.#read("parquet", path, options);
  }

  #read<R>(format: TableFormatName, path: Paths, options: object = {}): DataFrame<R> {
    const call: Call = new Call(this.#session, `read.${format}`);
    const [paths, cwd, { label }] = [[path].flat(), process.cwd(), call];
    call.expect(paths.length > 0, "at least one path", path);
    for (const each of paths) toUrl(each, cwd);
    const read = { format, paths, cwd, options: { ...options }, label };
    return new DataFrame(this.#session, frameOf({ kind: "files", read, label }));
  }
}
