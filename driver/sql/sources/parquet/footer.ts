/** What a Parquet file's footer says, from DuckDB's listing of it. Statistics that may mislead are left out. */
import { FanwiseError } from "../../../../core/errors.ts";
import { isFloat } from "../../../../core/sql/kinds.ts";
import { type Column, parseType } from "../../../../core/sql/types.ts";
import { unreadable } from "../../../../core/tables/read/parquet-faults.ts";
import type { ByteRange } from "../../../../core/tables/read/parquet.ts";

export interface Footer {
  /** As DuckDB reads this file alone. Files with the same schema share the array. */
  readonly columns: readonly Column[];
  readonly rows: number;
  readonly groups: readonly RowGroup[];
  /** Where the footer begins. It runs to the end of the file. */
  readonly start: number;
  /** Positions of the columns whose statistics may be wrong. */
  readonly doubtful: readonly number[];
  /** Positions of the columns that hold floats, with no word on whether any is NaN. */
  readonly uncounted: readonly number[];
  /** Positions of the columns that are `INT96` timestamps. */
  readonly int96: readonly number[];
  readonly hasBloomFilters: boolean;
  /** Only the pages themselves tell, but some writers are known to give none. */
  readonly mayHaveChecksums: boolean;
}

export interface RowGroup {
  readonly firstRow: number;
  readonly rows: number;
  /** One for each column. That of a nested column spans all its leaves. */
  readonly chunks: readonly Chunk[];
}

export interface Chunk {
  readonly start: number;
  readonly end: number;
  /** Where its pages lie, if other bytes stand between its leaves. */
  readonly parts?: readonly ByteRange[];
  /** Encoded, but not compressed. */
  readonly bytes: number;
  /** No value lies outside these, though neither need be a value. They are text that casts to the column's type. */
  readonly min?: string;
  readonly max?: string;
  /** NaN, which sorts last, may lie above `max`. */
  readonly mayHoldNan?: boolean;
  readonly nulls?: number;
  readonly distinct?: number;
}

/** Over `parquet_full_metadata`, this gives a `Listed` as JSON, which crosses to JavaScript faster than rows do. */
export const LISTED_SQL = `to_json({
  writer: parquet_file_metadata[1].created_by,
  schema: [{name: s.name, children: s.num_children, stored: s.type, type: s.duckdb_type} for s in parquet_schema],
  leaves: [{
    "group": m.row_group_id, "rows": m.row_group_num_rows, leaf: m.column_id,
    start: least(if(m.dictionary_page_offset > 0, m.dictionary_page_offset, NULL), nullif(m.data_page_offset, 0)),
    size: m.total_compressed_size, bytes: m.total_uncompressed_size, encodings: m.encodings, codec: m.compression,
    min: m.stats_min_value, max: m.stats_max_value, isMaxExact: m.max_is_exact,
    oldMin: m.stats_min, oldMax: m.stats_max,
    "nulls": m.stats_null_count, nans: m.stats_nan_count, "distinct": m.stats_distinct_count,
    bloom: m.bloom_filter_offset
  } for m in parquet_metadata]
})`;

export interface Listed {
  readonly writer: string | null;
  /** The tree, depth first. */
  readonly schema: readonly Element[];
  readonly leaves: readonly Leaf[] | null;
}

interface Element {
  readonly name: string;
  readonly children: number | null;
  readonly stored: string | null;
  readonly type: string | null;
}

type Leaf = Readonly<
  Record<"group" | "rows" | "leaf" | "size" | "bytes", number> &
    Record<"start" | "nulls" | "nans" | "distinct" | "bloom", number | null> &
    Record<"min" | "max" | "oldMin" | "oldMax", string | null> & {
      encodings: string;
      codec: string;
      isMaxExact: boolean | null;
    }
>;

/** Types that Parquet and DuckDB put in the same order. */
const ORDERED =
  /^(BOOLEAN|U?(TINYINT|SMALLINT|INTEGER|BIGINT)|DECIMAL|FLOAT|DOUBLE|VARCHAR|DATE|TIME$|TIMESTAMP)/;
/** Before 1.2.9, parquet-mr left the header of the dictionary out of a chunk's size. */
const UNCOUNTED_BYTES = 100;
const MISMATCH = "a row group has other columns than the schema";

export function footerOf(listed: Listed, columns: readonly Column[], start: number, name: string): Footer {
  const leaves = leavesOf(listed.schema);
  const isScalar = columns.map(({ type }) => parseType(type).kind === "scalar" && type !== "VARIANT");
  const slack = /^parquet-mr($| version (0\.|1\.[0-2]\.))/.test(listed.writer ?? "") ? UNCOUNTED_BYTES : 0;
  const groups: { firstRow: number; rows: number; chunks: Chunk[] }[] = [];
  const [doubtful, uncounted] = [new Set<number>(), new Set<number>()];
  let rows = 0;
  for (const leaf of listed.leaves ?? []) {
    if (leaf.leaf >= leaves.length) throw unreadable(name, MISMATCH);
    const { element, column } = leaves[leaf.leaf];
    if (groups[leaf.group] === undefined) {
      groups[leaf.group] = { firstRow: rows, rows: leaf.rows, chunks: [] };
      rows += leaf.rows;
    }
    checkReadable(leaf, element, columns[column], name);
    const isSound = hasSoundBounds(leaf, element, listed.writer ?? "");
    if (!isSound) doubtful.add(column);
    if (isFloat(element.type ?? "") && leaf.nans === null) uncounted.add(column);
    const { chunks } = groups[leaf.group];
    const from = leaf.start ?? start;
    const earlier = chunks[column] as Chunk | undefined;
    chunks[column] = {
      start: Math.min(from, earlier?.start ?? from),
      end: Math.max(Math.min(start, from + leaf.size + slack), earlier?.end ?? 0),
      ...(earlier &&
        (earlier.parts || earlier.end !== from) && {
          parts: [...pagesOf(earlier), [from, from + leaf.size]],
        }),
      bytes: leaf.bytes + (earlier?.bytes ?? 0),
      ...(isScalar[column] && { nulls: leaf.nulls ?? undefined, distinct: leaf.distinct ?? undefined }),
      ...(isScalar[column] && isSound && boundsOf(leaf, element, columns[column].type)),
    };
  }
  if (groups.some(({ chunks }) => chunks.length !== columns.length)) throw unreadable(name, MISMATCH);
  const hasBloomFilters = listed.leaves?.some(({ bloom }) => bloom !== null) ?? false;
  return {
    columns,
    rows,
    groups,
    start,
    doubtful: [...doubtful],
    uncounted: [...uncounted],
    int96: leaves.flatMap(({ element, column }) =>
      element.stored === "INT96" && columns[column].type === "TIMESTAMP" ? [column] : [],
    ),
    hasBloomFilters,
    mayHaveChecksums: slack === 0 && !listed.writer?.startsWith("DuckDB"),
  };
}

export function pagesOf({ parts, start, end }: Chunk): readonly ByteRange[] {
  return parts ?? [[start, end]];
}

/** The elements that hold values, each with the position of the column that it is part of. */
function leavesOf(schema: readonly Element[]): { element: Element; column: number }[] {
  const leaves: { element: Element; column: number }[] = [];
  let [column, toCome] = [-1, 0];
  for (const element of schema.slice(1)) {
    if (toCome === 0) column++;
    else toCome--;
    toCome += element.children ?? 0;
    if (!element.children && element.stored !== null) leaves.push({ element, column });
  }
  return leaves;
}

function checkReadable({ encodings, codec }: Leaf, { stored }: Element, column: Column, name: string): void {
  const isSplit = stored === "FIXED_LEN_BYTE_ARRAY" && encodings.includes("BYTE_STREAM_SPLIT");
  if (!isSplit && codec !== "LZO") return;
  throw new FanwiseError(
    "BAD_INPUT",
    `${name} cannot be read: its column ${column.name} uses ` +
      `${isSplit ? `the encoding BYTE_STREAM_SPLIT for ${stored} values` : "the compression LZO"}, which DuckDB ` +
      `does not support. Write the file again ${isSplit ? "with the PLAIN encoding" : "with snappy or zstd"}.`,
  );
}

/**
 * The format's first statistics compared everything as signed, bytes too, so for them `é` comes before `a`. They are
 * right only for signed integers. Some writers went on to make such mistakes in the fields that replaced them.
 */
function hasSoundBounds(
  { min, max, oldMin, oldMax }: Leaf,
  { stored, type }: Element,
  writer: string,
): boolean {
  const bounds = [min ?? oldMin, max ?? oldMax];
  if (bounds.every((bound) => bound === null) || stored === "BOOLEAN") return true;
  if ((stored === "INT32" || stored === "INT64") && !type?.startsWith("U")) return true;
  if (bounds[0] !== min || bounds[1] !== max || /^parquet-cpp version 1\.[0-2]\./.test(writer)) return false;
  if (stored === "INT96") return min === max;
  if (type?.startsWith("DECIMAL")) return !/^parquet-cpp(-arrow)? version [0-3]\./.test(writer);
  return !isFloat(type ?? "") || !bounds.some((bound) => bound?.includes("nan"));
}

function boundsOf(leaf: Leaf, { stored }: Element, type: string): Pick<Chunk, "min" | "max" | "mayHoldNan"> {
  if (!ORDERED.test(type) || (isFloat(type) && stored !== type)) return {};
  const [min, max] = [leaf.min ?? leaf.oldMin ?? undefined, leaf.max ?? leaf.oldMax ?? undefined];
  if (type !== "VARCHAR") return { min, max, mayHoldNan: isFloat(type) && leaf.nans !== 0 };
  // DuckDB shows a bound that was cut within a character as escaped bytes, which sort elsewhere.
  const plain = (text?: string): string | undefined => (text?.includes("\\x") ? undefined : text);
  // A writer that cuts a long maximum should round it up. One that does not still leaves a prefix of it.
  return { min: plain(min), max: plain(max)?.concat(leaf.isMaxExact ? "" : "\u{10FFFF}\u{10FFFF}") };
}
