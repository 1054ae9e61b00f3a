/** Turns paths into a fragment: lists them, cuts the files into partitions, and puts them within reach of tasks. */
import { mapConcurrently } from "../../core/concurrently.ts";
import { FanwiseError } from "../../core/errors.ts";
import { HEAD_BYTES } from "../../core/formats/format.ts";
import { FORMATS } from "../../core/formats/index.ts";
import { concat, openFile } from "../../core/formats/open-file.ts";
import { S3_REQUESTS_AT_ONCE } from "../../core/limits.ts";
import type { FileSplit, FormatOptions } from "../../core/stage.ts";
import type { Store } from "../../core/store/store.ts";
import { isS3 } from "../../core/store/url.ts";
import type { FileList, ListedFile } from "../catalog/file-list.ts";
import type { CompactListing, Listing } from "../catalog/list-paths.ts";
import { MANIFEST_NAME } from "../catalog/manifest.ts";
import { restorePartitioning } from "../catalog/saved-partitioning.ts";
import type { Uploads } from "../catalog/uploads.ts";
import { accountForLines } from "../inputs/bad-lines.ts";
import type { Account, ReadWithBadRows } from "../inputs/bad-rows-option.ts";
import type { FollowUps } from "../inputs/follow-ups.ts";
import { seeListing } from "../journal/listing.ts";
import type { See } from "../journal/sights.ts";
import { nameOfClassId } from "../ship/class-table.ts";
import type { ClassCaptures, Shipper } from "../ship/shipper.ts";
import { fingerprintOf, type Fragment } from "./fragment.ts";
import type { Partitioning } from "./partitioning.ts";
import type { Plan, Scan } from "./plan.ts";
import {
  defaultScanCount,
  digestOfSplits,
  pack,
  type Span,
  splitLikeSpark,
  totalWeight,
  weightOf,
} from "./splits.ts";

/** About what gzip makes of text. */
const GZIP_RATIO = 4;
/** A record of `fw.files`, which reads no content. */
const LISTED_FILE_BYTES = 100;

export interface ScanEnv {
  readonly store: Store;
  readonly see: See;
  readonly shipper: Shipper;
  readonly concurrency: number;
  /** The count for a scan that names none. */
  readonly partitions?: number;
  /** Set where tasks cannot open the driver's files. */
  readonly uploads?: Uploads;
  readonly followUps: FollowUps;
  accountOf(read: ReadWithBadRows, identity: unknown): Account;
  warn(message: string): void;
}

/** A split of the listed file with this number. Only a task that is launched needs the rest of it. */
type Part = Span & { readonly file: number };

export async function planScan(scan: Scan & Plan, env: ScanEnv): Promise<Fragment> {
  const { format, label } = scan;
  const listing = await seeListing(scan, env);
  const { files } = listing;
  warnOfStrays(listing, scan.paths, env);
  const partitioning = savedPartitioning(scan, listing, env);
  const wholes: Part[] = [];
  let [bytes, hasLocal] = [0, false];
  for (const { url, size } of files) {
    wholes.push({ file: wholes.length, size, start: 0, end: size });
    bytes += format === "listing" ? LISTED_FILE_BYTES : size * (url.endsWith(".gz") ? GZIP_RATIO : 1);
    hasLocal ||= !isS3(url);
  }
  let partitions: Part[][];
  let isCuttable = false;
  if (partitioning === undefined) ({ partitions, isCuttable } = await cut(wholes, files, scan, env));
  else {
    partitions = Array.from({ length: partitioning.count }, () => []);
    for (const part of wholes) partitions[files.at(part.file).partition as number].push(part);
  }
  const [classes, classIds] =
    format === "objects" ? savedClasses(scan, listing, env.shipper) : [new Map(), []];
  // Follow-ups go by this object, and those of a plan that was only explained must not run.
  const options: FormatOptions = { ...scan.options, ...(classIds.length > 0 && { classIds }) };
  const [count, splitsOf] = [partitions.length, splitsFrom(partitions, files)];
  function* all(): Generator<FileSplit[]> {
    for (let partition = 0; partition < count; partition++) yield splitsOf(partition);
  }
  const uploaded = hasLocal ? await env.uploads?.reach([...all()]) : undefined;
  if (options.skipsBadRows) {
    const read = { ...scan, saveTo: options.saveTo as string | undefined };
    const account = env.accountOf(read, [
      format,
      options,
      [...files].map(({ url, version }) => [url, version]),
    ]);
    let done: Promise<void> | undefined;
    env.followUps.add(options, async (hasBadRows) => {
      if (!hasBadRows) return;
      done ??= accountForLines(account, uploaded ?? [...all()], options, label);
      // A later action may try again.
      await done.catch((error: unknown) => ((done = undefined), Promise.reject(error)));
    });
  }
  return {
    node: { kind: "files", format, options, label },
    partitions: count,
    partitioning,
    bytes,
    isCuttable,
    fingerprint: fingerprintOf(format, options, digestOfSplits(all())),
    parents: [],
    classes,
    options: {},
    slice: (partition) => ({
      kind: "files",
      partition,
      splits: uploaded?.[partition] ?? splitsOf(partition),
    }),
  };
}

/** Keeps the parts off the heap, which V8 lets grow to several times what lives there. */
function splitsFrom(partitions: readonly Part[][], files: FileList): (partition: number) => FileSplit[] {
  const starts = [0];
  for (const { length } of partitions) starts.push(starts[starts.length - 1] + length);
  const numbers = new Float64Array(3 * starts[partitions.length]);
  let filled = 0;
  for (const parts of partitions)
    for (const { file, start, end } of parts) numbers.set([file, start, end], 3 * filled++);
  return (partition) =>
    Array.from({ length: starts[partition + 1] - starts[partition] }, (_, own) => {
      const at = 3 * (starts[partition] + own);
      return splitOf(files.at(numbers[at]), { start: numbers[at + 1], end: numbers[at + 2] });
    });
}

/** One split for each listed file. Warns of the files that were left out. */
export function wholeFiles(listing: Listing, paths: readonly string[], env: ScanEnv): FileSplit[] {
  warnOfStrays(listing, paths, env);
  return listing.files.map((file) => splitOf(file, { start: 0, end: file.size }));
}

function splitOf(
  { url, size, version, modifiedMs }: ListedFile,
  { start, end }: Omit<Span, "size">,
): FileSplit {
  return { url, size, version, modifiedMs, start, end };
}

function warnOfStrays({ strays }: Listing<unknown>, paths: readonly string[], env: ScanEnv): void {
  if (!strays?.length) return;
  env.warn(
    `Skipping ${strays.length} of the files in ${paths.join(", ")}, such as ${strays[0]}: ` +
      `no ${MANIFEST_NAME} lists them. They may be of a write that is under way. If they were copied in, rename them.`,
  );
}

async function cut(
  all: readonly Part[],
  listed: FileList,
  scan: Scan,
  env: ScanEnv,
): Promise<{ partitions: Part[][]; isCuttable: boolean }> {
  const format = FORMATS[scan.format];
  // An empty file holds no records, except where each file is one.
  const files = format.canSplit ? all.filter(({ size }) => size > 0) : all;
  const asked = scan.count ?? env.partitions;
  const count = asked ?? defaultScanCount(files, env.concurrency);
  // A look at a file's first bytes costs a request, so small files are kept whole unless the count needs them cut.
  const wholeWeightMax = asked !== undefined && files.length < asked ? 0 : totalWeight(files) / count / 4;
  const large = format.canSplit && count > 1 ? files.filter((file) => weightOf(file) > wholeWeightMax) : [];
  const cuttable = new Set<number>();
  await mapConcurrently(large, S3_REQUESTS_AT_ONCE, async (part) => {
    const end = Math.min(HEAD_BYTES, part.size);
    const head = await concat(openFile(splitOf(listed.at(part.file), part), env.store).bytes(0, end));
    if (format.canSplit?.(head, scan.options)) cuttable.add(part.file);
  });
  const isCuttable = cuttable.size === files.length;
  const partitions =
    scan.count !== undefined && files.length === 1 && isCuttable
      ? splitLikeSpark(files[0], count)
      : pack(files, count, ({ file }) => cuttable.has(file));
  return { partitions, isCuttable };
}

function savedPartitioning(
  scan: Scan & Plan,
  { whole }: CompactListing,
  { shipper }: ScanEnv,
): Partitioning | undefined {
  const saved = scan.format === "objects" ? whole?.partitioning : undefined;
  return saved && (scan.count ?? saved.count) === saved.count
    ? restorePartitioning(saved, shipper, scan.label)
    : undefined;
}

/** Matches the classes that the files name with this job's, by name. A task refuses a record of any other. */
function savedClasses(
  scan: Scan & Plan,
  { files }: CompactListing,
  shipper: Shipper,
): [ClassCaptures, [string, string][]] {
  const given = (scan.classes ?? []) as { name: string; prototype: object }[];
  const savedIds = new Set([
    ...given.map(({ name }) => name),
    ...[...files].flatMap(({ classes }) => classes ?? []),
  ]);
  const classes = new Map<string, object>();
  const ids = [...savedIds].flatMap((savedId): [string, string][] => {
    const name = nameOfClassId(savedId);
    const found =
      given.find((type) => type.name === name) ??
      (shipper.classes.findByName(name) as (typeof given)[0] | undefined);
    if (found === undefined || savedId.startsWith("fanwise:")) return [];
    const id = shipper.classes.register(found.prototype);
    if (id === undefined)
      throw new FanwiseError(
        "BAD_ARGUMENT",
        `objectFile was given ${name}, which is not a class of this job.`,
      );
    classes.set(id, found);
    return [[savedId, id]];
  });
  return [shipper.captureClasses(classes, scan.label), ids];
}
