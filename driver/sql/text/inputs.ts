/** What the names in one query stand for: views, saved tables and files. */
import { FanwiseError } from "../../../core/errors.ts";
import { foldName } from "../../../core/sql/text.ts";
import type { FormatOptions, Label } from "../../../core/stage.ts";
import { formatsBy, type TableFormatName } from "../../../core/tables/table-formats.ts";
import { hasTable, listTables, tableRead } from "../../api/tables.ts";
import { expanded } from "../../catalog/list-paths.ts";
import { seeListing } from "../../journal/listing.ts";
import type { Session } from "../../session.ts";
import { didYouMean } from "../../suggest.ts";
import { type Frame, frameOf } from "../frame.ts";
import { checkNotReserved } from "./allowed.ts";
import { sqlError } from "./tree.ts";
import { type Views, viewsOf } from "./views.ts";

const NAMES_SHOWN = 30;
const FORMATS = formatsBy("extensions");

/** It keeps each input that it has found, so that the same read is one relation wherever and whenever it is named. */
export class Inputs {
  private readonly session: Session;
  private readonly label: Label;
  private readonly views: Views;
  private readonly cwd = process.cwd();
  private readonly found = new Map<string, Frame>();

  constructor(session: Session, label: Label) {
    this.session = session;
    this.label = label;
    this.views = viewsOf(session);
  }

  /** A name in `FROM`, cut at its dots. One that `isText` stood in single quotes. */
  async named(path: readonly string[], isText: boolean): Promise<{ frame: Frame; alias: string }> {
    const name = path.join(".");
    const last = path[path.length - 1];
    const isInDefaultSchema = path.length === 2 && ["main", "temp"].includes(foldName(path[0]));
    const table = (await this.table(name)) ?? (isInDefaultSchema ? await this.table(last) : undefined);
    if (table) return { frame: table, alias: last };
    if (!isText && !name.includes("/") && formatOfName(name) === undefined) throw await this.unknown(name);
    const frame = await this.once(`path ${name}`, async () =>
      this.files(await this.formatAt(name), [name], {}),
    );
    // DuckDB's rule, so that `FROM 'a/sales.csv'` can be called `sales`.
    return { frame, alias: /[*?[]/.test(name) ? name : (/([^./]+)[^/]*\/*$/.exec(name)?.[1] ?? name) };
  }

  /** A view, or else a saved table. */
  async table(name: string): Promise<Frame | undefined> {
    const { session, label } = this;
    const key = `table ${foldName(name)}`;
    const known = this.views.get(foldName(name))?.frame ?? this.found.get(key);
    if (known || !(await hasTable(session, name, label))) return known;
    return this.once(key, async () =>
      frameOf({ kind: "files", read: await tableRead(session, name, label), label }),
    );
  }

  files(format: TableFormatName, paths: readonly string[], options: FormatOptions): Promise<Frame> {
    const { cwd, label } = this;
    const key = JSON.stringify([format, paths, Object.entries(options).sort(([a], [b]) => (a < b ? -1 : 1))]);
    return this.once(key, async () =>
      frameOf({ kind: "files", read: { format, paths, cwd, options, label }, label }),
    );
  }

  /** Of all views and saved tables, in order. */
  async names(): Promise<string[]> {
    const tables = (await listTables(this.session, this.label)).filter((name) => !this.views.has(name));
    return [...this.viewNames(), ...tables].sort();
  }

  async unknown(name: string): Promise<FanwiseError> {
    checkNotReserved(name);
    const listed = (kind: string, names: readonly string[]): string => {
      if (names.length === 0) return `There are no ${kind}.`;
      const more = names.length > NAMES_SHOWN ? ` and ${names.length - NAMES_SHOWN} more` : "";
      return `The ${kind} are ${names.slice(0, NAMES_SHOWN).join(", ")}${more}.`;
    };
    const tables = await listTables(this.session, this.label);
    return sqlError(
      `There is no view or table ${name}. ${listed("views", this.viewNames())} ` +
        `${listed(`tables in the store ${this.session.run.store}`, tables)} ` +
        "To read files in SQL, put their path in single quotes." +
        ` ${didYouMean(name, [...this.viewNames(), ...tables])}`.trimEnd(),
    );
  }

  private viewNames(): string[] {
    return [...this.views.values()].map(({ name }) => name).sort();
  }

  private async once(key: string, find: () => Promise<Frame>): Promise<Frame> {
    const frame = this.found.get(key) ?? (await find());
    // Another action on the same query may have found it meanwhile.
    if (!this.found.has(key)) this.found.set(key, frame);
    return this.found.get(key) as Frame;
  }

  private async formatAt(path: string): Promise<TableFormatName> {
    const named = formatOfName(path);
    if (named !== undefined) return named;
    const { cwd, label, session } = this;
    const { files, whole } = expanded(await seeListing({ paths: [path], cwd, label }, session.sql.env));
    const formats = new Set(files.map(({ url }) => formatOfName(url)));
    const [format] = whole?.table ? [whole.format as TableFormatName] : formats;
    if (format !== undefined && formats.size <= 1) return format;
    const odd = files.find(({ url }) => formatOfName(url) === undefined);
    const reason = odd
      ? `${odd.url} has no known extension`
      : `it holds ${[...formats].join(" and ") || "no"} files`;
    throw new FanwiseError(
      "BAD_INPUT",
      `Cannot tell the format of ${path}: ${reason}. Pick files with a glob such as '*.csv', ` +
        "or name the format with read_csv(…), read_json(…) or read_parquet(…).",
    );
  }
}

function formatOfName(path: string): TableFormatName | undefined {
  return FORMATS.get(/\.(\w+?)(?:\.(?:gz|gzip|zst))?$/.exec(path.toLowerCase())?.[1] ?? "");
}
