/** Saves a DataFrame, by the same commit as a dataset. */
import { isDeepStrictEqual } from "node:util";
import { FanwiseError, invariant } from "../../../core/errors.ts";
import { foldName, quoteName, subquery } from "../../../core/sql/text.ts";
import { type Column, mapScalars, parseType, printType } from "../../../core/sql/types.ts";
import type { TableFormatName } from "../../../core/tables/read/index.ts";
import { canSave, WRITERS } from "../../../core/tables/write/formats.ts";
import { checkSaveStartsNothing } from "../../../core/triggers/watch.ts";
import type { Action } from "../../action.ts";
import type { Call } from "../../api/call.ts";
import { checkTarget, filesOf, perform } from "../../api/save.ts";
import { readManifest, type SavedTable } from "../../catalog/manifest.ts";
import { Write, type WriteMode, type Written } from "../../catalog/write.ts";
import { type Frame, frameOf } from "../frame.ts";
import { type PlannedTable, withTable } from "../run.ts";
import { fitTo } from "./fit.ts";
import { checkedLayout, type Layout, layoutAmongForeign, layoutWithin } from "./layout.ts";
import { byName, type GivenOptions, isDynamic, type SettledOptions, settleOptions } from "./options.ts";
import { layoutWithoutFormulas, withoutFormulas } from "./without-formulas.ts";

export interface SaveRequest extends Layout {
  readonly mode: WriteMode;
  /** @default - that of the table that is added to, or else Parquet */
  readonly format?: TableFormatName;
  readonly options: GivenOptions;
}

/** A request, once the target is known. */
interface Save extends SettledOptions {
  readonly layout: Layout;
  /** The table that it adds to. */
  readonly saved?: SavedTable;
}

export function saveTable(call: Call, frame: Frame, folder: string, request: SaveRequest): Promise<void> {
  const { session } = call;
  const given = byName(request.options);
  const mode = isDynamic(call, given) && request.mode === "overwrite" ? "overwritePartitions" : request.mode;
  checkTarget(session, folder, mode);
  session.badRows.noteOutput(folder);
  const { label } = call.on([frame, folder]).given(request);
  return session.act(label, async (action) => {
    const save = await session.see(label, "target", () => settle(call, folder, { ...request, mode }, given));
    checkSaveStartsNothing(
      session.run.trigger,
      folder,
      WRITERS[save.settings.format].extension(save.settings),
    );
    const write = new Write(session.store, folder, save.settings.format, mode);
    await perform(action, write, () =>
      withTable(action, laidOut(call, frame, save, folder), (table) =>
        stageFiles(call, action, table, save, write),
      ),
    );
  });
}

async function settle(
  call: Call,
  folder: string,
  request: SaveRequest,
  given: Record<string, unknown>,
): Promise<Save> {
  const { mode, format = "parquet" } = request;
  const isAdding = mode === "append" || mode === "overwritePartitions";
  const old = isAdding ? (await readManifest(folder, call.session.store))?.manifest : undefined;
  // Where there are no folders to keep, `overwritePartitions` keeps nothing that the rows would have to fit.
  const keepsNothing =
    mode !== "append" && !old?.table?.partitionBy.length && request.partitionBy.length === 0;
  if (old === undefined || keepsNothing) {
    const options = settleOptions(call, format, given);
    const layout =
      isAdding && !old
        ? await layoutAmongForeign(call, request, folder, options.settings.dialect?.delimiter)
        : request;
    return { ...options, layout: options.escapesFormulas ? layoutWithoutFormulas(layout) : layout };
  }
  const saved = old.table;
  if (saved === undefined || (request.format ?? old.format) !== old.format) {
    throw new FanwiseError(
      "OUTPUT_EXISTS",
      `${folder} holds a ${saved ? "table" : "dataset"} saved as ${old.format}, so a table of ${format} cannot be ` +
        "added to it. Choose another path, or use the mode overwrite.",
    );
  }
  const options = settleOptions(call, old.format as TableFormatName, given, saved);
  if (
    !isDeepStrictEqual(options.settings.dialect ?? {}, saved.options) ||
    options.escapesFormulas !== saved.escapesFormulas
  ) {
    const own = JSON.stringify({ ...saved.options, escapeFormulas: saved.escapesFormulas });
    throw call.error(`was given other options than those of the table in ${folder}, ${own}. Leave them out.`);
  }
  const asked = saved.escapesFormulas ? layoutWithoutFormulas(request) : request;
  return { ...options, saved, layout: layoutWithin(call, asked, saved, folder) };
}

/** The rows with the table's columns, each in the partition of its bucket. */
function laidOut(call: Call, frame: Frame, save: Save, folder: string): Frame {
  const { layout, saved, settings, escapesFormulas } = save;
  const { label } = call;
  const plain: Frame = {
    label,
    sql: async (binder) => `SELECT * FROM ${subquery(await binder.sqlOf(frame), [])}`,
  };
  const named = escapesFormulas ? withoutFormulas(plain, layout) : plain;
  // The cast comes before the hash, as 1 lies in another bucket for BIGINT than for INTEGER.
  const fitted: Frame = {
    label,
    async sql(binder) {
      const columns = await binder.columnsOf(named);
      const unfit = columns.find(({ type }) => !canSave(type, settings.format));
      if (unfit)
        throw call.error(`cannot save the column ${unfit.name}, as it is ${unfit.type}. Cast it to VARCHAR.`);
      checkedLayout(call, layout, saved?.columns ?? columns);
      const items = saved ? fitTo(saved.columns, columns, folder) : columns.map(typed);
      return `SELECT ${items.join(", ")} FROM ${subquery(await binder.sqlOf(named), [])}`;
    },
  };
  if (layout.bucketing === undefined) return fitted;
  const { columns: keys, count } = layout.bucketing;
  return frameOf({ kind: "repartition", input: fitted, keys, count, unlessPlaced: true, label });
}

/** A bare `NULL` has no type that a file could name. */
function typed({ name, type }: Column): string {
  const tree = parseType(type);
  const saved = printType(mapScalars(tree, ({ text }) => (text === '"NULL"' ? "VARCHAR" : text)));
  return saved === printType(tree)
    ? quoteName(name)
    : `CAST(${quoteName(name)} AS ${saved}) AS ${quoteName(name)}`;
}

async function stageFiles(
  call: Call,
  action: Action,
  { columns, fragment, bucketing }: PlannedTable,
  { layout, saved, settings, maxRecordsPerFile, escapesFormulas }: Save,
  { folder, commitId }: Write,
): Promise<Written> {
  const { partitionBy, sortBy, bucketing: wanted } = checkedLayout(call, layout, columns);
  invariant(!wanted || wanted.count === bucketing?.count, "each bucket is a partition");
  // Rows that happen to lie in buckets cannot make buckets of a table's older files.
  const buckets = saved ? saved.bucketing : (wanted ?? bucketing);
  const names = columns.map(({ name }) => name);
  const positionOf = (name: string): number => names.findIndex((each) => foldName(each) === foldName(name));
  const output = {
    kind: "tableFiles",
    folder,
    commitId,
    settings,
    names,
    partitionBy: partitionBy.map(positionOf),
    sortBy: sortBy.map(positionOf),
    maxRecordsPerFile,
    isBucketed: buckets !== undefined,
  } as const;
  const stage = action.close(fragment, output, call.label);
  const staged = filesOf(stage, await action.run(stage));
  const needsEmptyFile = !saved && staged.flat().every(({ rows }) => rows === 0);
  const inOrder = [
    ...columns.filter(({ name }) => !partitionBy.includes(name)),
    ...output.partitionBy.map((at) => columns[at]),
  ];
  return {
    staged: staged.map((files) => files.filter(({ rows }) => rows !== 0 || needsEmptyFile)),
    table: {
      columns: saved?.columns ?? inOrder.map(({ name, type }) => ({ name, type })),
      partitionBy,
      bucketing: buckets && { columns: buckets.columns, count: buckets.count },
      options: settings.dialect ?? {},
      escapesFormulas,
    },
  };
}
