/** The steps that plans start from. `FanwiseContext` gives them their types. */
import { checkEncoding } from "../../core/formats/encoding.ts";
import type { FormatName } from "../../core/formats/index.ts";
import { SMALL_SOURCE_PARTITIONS, SOURCE_RECORDS_TARGET } from "../../core/limits.ts";
import { batchesOf } from "../../core/operators/operator.ts";
import { toUrl } from "../../core/store/url.ts";
import { BAD_ROWS_EXPECTED, isBadRowsOption, saveToOf, skipsBadRows } from "../inputs/bad-rows-option.ts";
import { cutAt } from "../plan/fragment.ts";
import type { Step } from "../plan/plan.ts";
import type { Call } from "./call.ts";
import type { JsonLinesOptions, ObjectFileOptions } from "./types.ts";

/** A local path or `s3://` URL of a file, a folder or a glob, or a list of them. */
export type Paths = string | readonly string[];

type ScanOptions = JsonLinesOptions & ObjectFileOptions;
export type ScanOption = keyof ScanOptions;

export function valuesStep(call: Call, records: Iterable<unknown>, partitions: unknown): Step {
  call.expect(typeof records?.[Symbol.iterator] === "function", "an array or other iterable", records);
  const { shipper } = call.session;
  const all = Array.isArray(records) ? records : [...records];
  const count = call.count(partitions) ?? defaultCount(call, all.length);
  const classes = new Map<string, object>();
  const payloads = Array.from({ length: count }, (_, at) => {
    const part = all.slice(cutAt(all.length, count, at), cutAt(all.length, count, at + 1));
    return shipper.encode(
      batchesOf(part),
      classes,
      () => `A partition given to ${shipper.placeOf(call.label)}`,
      "Use more partitions, or read the records from files.",
    );
  });
  return { kind: "values", partitions: payloads, classes: shipper.captureClasses(classes, call.label) };
}

export function rangeStep(call: Call, start: number, end: number, partitions: unknown): Step {
  const span = call.whole(end, "the end") - call.whole(start, "the start");
  const length = call.whole(Math.max(0, span), "the length");
  const count = call.count(partitions) ?? defaultCount(call, length);
  return { kind: "range", start, end: start + length, count };
}

/** `given` is a count, or options, of which this format takes those in `taken`. */
export function scanStep(
  call: Call,
  format: FormatName,
  path: Paths,
  given: unknown,
  taken: readonly ScanOption[],
): Step {
  const { paths, cwd } = checkedPaths(call, path);
  const count = call.count(given, taken);
  const { encoding, classes, badRows, layout } = (typeof given === "object" ? given : {}) as ScanOptions;
  if (encoding !== undefined) checkEncoding(encoding);
  const areClasses =
    classes === undefined || (Array.isArray(classes) && classes.every((type) => type?.prototype));
  call.expect(areClasses, "an array of classes", classes);
  if (badRows !== undefined)
    call.expect(isBadRowsOption(badRows), `${BAD_ROWS_EXPECTED} for badRows`, badRows);
  if (layout !== undefined) call.oneOf(layout, "layout", ["lines", "document"]);
  const skipping = skipsBadRows(badRows) && { skipsBadRows: true, saveTo: saveToOf(badRows) };
  return { kind: "files", paths, cwd, format, options: { encoding, layout, ...skipping }, count, classes };
}

/** Nothing is listed yet, so relative paths keep the folder that they start from. */
export function checkedPaths(call: Call, path: Paths): { paths: string[]; cwd: string } {
  const [paths, cwd] = [[path].flat(), process.cwd()];
  call.expect(paths.length > 0, "at least one path", path);
  for (const each of paths) toUrl(each, cwd);
  return { paths, cwd };
}

function defaultCount({ session: { options, concurrency } }: Call, records: number): number {
  const worthwhile = Math.max(
    Math.min(records, SMALL_SOURCE_PARTITIONS),
    Math.ceil(records / SOURCE_RECORDS_TARGET),
  );
  return options.partitions ?? Math.max(1, Math.min(concurrency, worthwhile));
}
