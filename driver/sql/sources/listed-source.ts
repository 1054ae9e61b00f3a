/** A format's table, with the columns of its folders and the buckets of its manifest. */
import { FanwiseError } from "../../../core/errors.ts";
import { foldName, nameAt, quoteText } from "../../../core/sql/text.ts";
import type { FileSplit } from "../../../core/stage.ts";
import { type Buckets, wantedBuckets } from "./buckets.ts";
import type { FolderColumn } from "./folders.ts";
import type {
  Bucketing,
  FileTable,
  Layout,
  Predicate,
  ScanRequest,
  SourceColumn,
  SourceEnv,
  SourceScan,
  TableSource,
} from "./source.ts";

export interface Listed {
  readonly files: readonly FileSplit[];
  readonly folderColumns: readonly FolderColumn[];
  readonly buckets?: Buckets;
}

export class ListedSource implements TableSource {
  readonly columns: readonly SourceColumn[];
  readonly rows: number;
  readonly bucketing?: Bucketing;
  readonly settle?: TableSource["settle"];
  readonly mayGainColumns?: boolean;
  readonly hasSureColumns?: boolean;
  private readonly files: readonly FileSplit[];
  private readonly buckets?: Buckets;
  private readonly table: FileTable;
  private readonly env: SourceEnv;
  /** From a position in `columns` to one in a file's `folderValues`. Other columns keep the format's positions. */
  private readonly inFolders = new Map<number, number>();

  constructor(listed: Listed, table: FileTable, env: SourceEnv) {
    const columns = [...table.columns];
    for (const [position, { isInPath, absentAt, misfit, ...column }] of listed.folderColumns.entries()) {
      const twin = table.columns.findIndex(({ name }) => foldName(name) === foldName(column.name));
      if (twin >= 0 && isInPath) continue;
      if (twin >= 0 && absentAt !== undefined) throw mixedLayout(column.name, absentAt);
      if (misfit) throw misfit;
      // As in Spark and DuckDB, the folder has the say over a column of the same name in its files.
      const at = twin >= 0 ? twin : columns.length;
      columns[at] = column;
      this.inFolders.set(at, position);
    }
    this.columns = columns;
    this.rows = table.rows;
    this.mayGainColumns = table.mayGainColumns;
    this.hasSureColumns = table.hasSureColumns;
    this.files = listed.files;
    this.table = table;
    this.env = env;
    const { buckets } = listed;
    if (
      buckets?.keys.every((key) => columns.some(({ name, type }) => name === key.name && type === key.type))
    ) {
      this.buckets = buckets;
      this.bucketing = { columns: buckets.keys.map(({ name }) => name), count: buckets.count };
    }
    const settle = table.settle?.bind(table);
    if (settle) this.settle = async (survey) => new ListedSource(listed, await settle(survey), env);
  }

  async scan({ columns, predicates }: ScanRequest): Promise<SourceScan> {
    const isInFiles = (at: number): boolean => !this.inFolders.has(at);
    const files = await this.inWantedBuckets(await this.inWantedFolders(predicates), predicates);
    const read = await this.table.scan(
      {
        columns: columns.filter(isInFiles),
        predicates: predicates.filter((predicate) => predicate.columns.every(isInFiles)),
      },
      this.layoutOf(files),
    );
    const notes = [
      files.length < this.files.length && `${files.length} of ${this.files.length} files`,
      read.note,
    ];
    const note = notes.filter(Boolean).join(", ") || undefined;
    if (columns.every(isInFiles)) return { ...read, note };
    const scan = {
      ...read.scan,
      columns: columns.map((at) => ({ name: this.columns[at].name, type: this.columns[at].type })),
      fromFolders: columns.map((at) => this.inFolders.get(at) ?? null),
    };
    return { ...read, scan, note };
  }

  private layoutOf(files: readonly FileSplit[]): Layout {
    if (this.buckets === undefined) return { kind: "free", files, count: this.env.partitions };
    const partitions = Array.from({ length: this.buckets.count }, (): FileSplit[] => []);
    for (const file of files) partitions[this.buckets.ofFile.get(file.url) as number].push(file);
    return { kind: "fixed", partitions };
  }

  private async inWantedFolders(predicates: readonly Predicate[]): Promise<readonly FileSplit[]> {
    let { files } = this;
    for (const { sql, columns } of predicates) {
      if (files.length === 0 || columns.length === 0 || !columns.every((at) => this.inFolders.has(at)))
        continue;
      const keys = files.map(({ folderValues = [] }) =>
        JSON.stringify(columns.map((at) => folderValues[this.inFolders.get(at) as number])),
      );
      const items = columns.map(
        (at, n) => `CAST(folder ->> ${n} AS ${this.columns[at].type}) AS ${nameAt(at)}`,
      );
      const folders = `unnest([${[...new Set(keys)].map(quoteText).join(", ")}]) AS t(folder)`;
      // A condition may fail on a folder that another one rules out. Whether that is an error is for the query to say.
      const rows = await this.env.duck.all<[string]>(
        `SELECT folder FROM (SELECT folder, ${items.join(", ")} FROM ${folders})
         WHERE coalesce(TRY((${sql}) IS TRUE), true)`,
      );
      const wanted = new Set(rows.map(([key]) => key));
      files = files.filter((_, at) => wanted.has(keys[at]));
    }
    return files;
  }

  private async inWantedBuckets(
    files: readonly FileSplit[],
    predicates: readonly Predicate[],
  ): Promise<readonly FileSplit[]> {
    const { buckets, columns } = this;
    if (buckets === undefined) return files;
    const positions = buckets.keys.map((key) => columns.findIndex(({ name }) => name === key.name));
    const wanted = await wantedBuckets(buckets, positions, predicates, this.env.duck);
    return wanted ? files.filter(({ url }) => wanted.has(buckets.ofFile.get(url) as number)) : files;
  }
}

function mixedLayout(name: string, url: string): FanwiseError {
  return new FanwiseError(
    "BAD_INPUT",
    `The column ${name} is both in files and in the names of folders, and ${url} lies in no ${name}= folder. ` +
      "Move it into one, read the two kinds of file apart, or pass hivePartitioning: false.",
  );
}
