/** Plans one scan of Parquet files: which row groups, in which task, and where each file keeps the columns. */
import type { Column } from "../../../../core/sql/types.ts";
import type { FileSplit } from "../../../../core/stage.ts";
import { isS3 } from "../../../../core/store/url.ts";
import type {
  ByteRange,
  ParquetDetail,
  ParquetOptions,
  Shape,
} from "../../../../core/tables/read/parquet.ts";
import type { Layout, ScanRequest, SourceEnv, SourceScan } from "../source.ts";
import { type Footer, pagesOf } from "./footer.ts";
import { keySpread, type Where } from "./key-spread.ts";
import { readFooters } from "./read-footers.ts";
import { holdsNothing, positionIn } from "./schema.ts";
import { skipRowGroups } from "./skip.ts";
import { dealOut, type Portion, rangesOf } from "./splits.ts";

export async function planScan(
  tableColumns: readonly Column[],
  request: ScanRequest,
  layout: Layout,
  env: SourceEnv,
): Promise<SourceScan> {
  const columns = request.columns.map((at) => tableColumns[at]);
  const files = (layout.kind === "free" ? layout.files : layout.partitions.flat()).filter(
    ({ size }) => size > 0,
  );
  const footers = await readFooters(files, env);
  const all = footers.flatMap((footer, at) =>
    footer.groups.flatMap(({ rows }, group) => (rows > 0 ? [{ file: files[at], footer, group }] : [])),
  );
  const shapes = new Shapes(columns);
  const portions = (await skipRowGroups(all, tableColumns, request.predicates, env.duck)).map(
    (piece): Portion => {
      const { firstRow, rows, chunks } = piece.footer.groups[piece.group];
      const { positions } = shapes.all[shapes.indexOf(piece.footer)];
      const wanted = positions.flatMap((at) => (at === null ? [] : [chunks[at]]));
      return { ...piece, chunks: wanted, from: firstRow, to: firstRow + rows };
    },
  );
  const ofFile = byFile(portions);
  const partitions =
    layout.kind === "free"
      ? dealOut(portions, layout.count, env.concurrency)
      : layout.partitions.map((own) => own.flatMap((file) => ofFile.get(file) ?? []));
  const options: ParquetOptions = { shapes: shapes.all };
  const splitsOf = (own: readonly Portion[], whereOf?: Where): FileSplit[] =>
    [...byFile(own).values()].map((each) => splitOf(each, shapes, env, whereOf?.(each)));
  return {
    scan: { format: "parquet", columns, options },
    partitions: partitions.map((own) => splitsOf(own)),
    rows: rowsIn(portions),
    bytes: bytesIn(portions),
    note: portions.length < all.length ? `${portions.length} of ${all.length} row groups` : undefined,
    spreadOf(name) {
      const column = columns.find((each) => each.name === name);
      return column && layout.kind === "free" ? keySpread(portions, column, splitsOf) : undefined;
    },
  };
}

/** The ways in which files hold a scan's columns. Most tables have one. */
class Shapes {
  readonly all: Shape[] = [];
  private readonly columns: readonly Column[];
  private readonly ofFooter = new Map<Footer, number>();
  private readonly ofSchema = new Map<Footer["columns"], Map<string, number>>();

  constructor(columns: readonly Column[]) {
    this.columns = columns;
  }

  indexOf(footer: Footer): number {
    let index = this.ofFooter.get(footer);
    if (index !== undefined) return index;
    const positions = this.columns.map(({ name, type }) => {
      const at = positionIn(footer, name);
      // The file had no say in the type, so there may be no cast from its own.
      return at === undefined || (footer.columns[at].type !== type && holdsNothing(footer, at)) ? null : at;
    });
    const doubtful = footer.doubtful.filter((at) => positions.includes(at));
    const mayHoldNan = footer.uncounted.some((at) => positions.includes(at));
    const int96 = footer.int96.filter((at) => positions.includes(at));
    const shape = { width: footer.columns.length, positions, doubtful, int96, mayHoldNan };
    const key = JSON.stringify(shape);
    const known = this.ofSchema.get(footer.columns) ?? new Map<string, number>();
    index = known.get(key) ?? this.all.push(shape) - 1;
    this.ofSchema.set(footer.columns, known.set(key, index));
    this.ofFooter.set(footer, index);
    return index;
  }
}

function byFile(portions: readonly Portion[]): Map<FileSplit, Portion[]> {
  const lists = new Map<FileSplit, Portion[]>();
  for (const portion of portions) {
    if (!lists.has(portion.file)) lists.set(portion.file, []);
    lists.get(portion.file)?.push(portion);
  }
  return lists;
}

function splitOf(portions: readonly Portion[], shapes: Shapes, env: SourceEnv, where?: string): FileSplit {
  const [{ file, footer, from }] = portions;
  const groups = [...new Set(portions.map(({ group }) => group))];
  const rows = rowsIn(portions);
  const isCut = rows < groups.reduce((sum, group) => sum + footer.groups[group].rows, 0);
  const isRemote = isS3(file.url) || env.uploads !== undefined;
  const detail: ParquetDetail = {
    shape: shapes.indexOf(footer),
    rows,
    bytes: bytesIn(portions),
    ...(rows < footer.rows && { groups, spans: spansOf(portions) }),
    ...(isCut && { between: [from, portions[portions.length - 1].to] }),
    ...(where && { where }),
    ...(isRemote && { ranges: rangesOf(portions), hasBloomFilters: footer.hasBloomFilters }),
    ...(footer.mayHaveChecksums && { pages: pagesIn(portions) }),
  };
  return { ...file, detail };
}

function spansOf(portions: readonly Portion[]): [number, number][] {
  const spans: [number, number][] = [];
  for (const { from, to } of portions) {
    const last = spans.at(-1);
    if (last?.[1] === from) last[1] = to;
    else spans.push([from, to]);
  }
  return spans;
}

function pagesIn(portions: readonly Portion[]): ByteRange[] {
  const ranges: [number, number][] = [];
  const all = portions.flatMap(({ chunks }) => chunks.flatMap(pagesOf));
  for (const [start, end] of all.sort((a, b) => a[0] - b[0])) {
    const last = ranges.at(-1);
    if (last && start <= last[1]) last[1] = Math.max(last[1], end);
    else ranges.push([start, end]);
  }
  return ranges;
}

function rowsIn(portions: readonly Portion[]): number {
  return portions.reduce((sum, { from, to }) => sum + to - from, 0);
}

function bytesIn(portions: readonly Portion[]): number {
  return portions.flatMap(({ chunks }) => chunks).reduce((sum, { start, end }) => sum + end - start, 0);
}
