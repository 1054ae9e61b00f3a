/** Turns paths into a fragment: lists them, cuts the files into partitions, and puts them within reach of tasks. */
import { mapConcurrently } from "../../core/concurrently.ts";
import { FanwiseError } from "../../core/errors.ts";
import { HEAD_BYTES } from "../../core/formats/format.ts";
import { FORMATS } from "../../core/formats/index.ts";
import { concat, openFile } from "../../core/formats/open-file.ts";
import { STORE_REQUESTS_AT_ONCE } from "../../core/limits.ts";
import type { FileSplit } from "../../core/stage.ts";
import type { Store } from "../../core/store/store.ts";
import { type Listing, listPaths } from "../catalog/list-paths.ts";
import { MANIFEST_NAME } from "../catalog/manifest.ts";
import { keep, wholeSplit } from "../catalog/read-folder.ts";
import { restorePartitioning } from "../catalog/saved-partitioning.ts";
import type { Uploads } from "../catalog/uploads.ts";
import { nameOfClassId } from "../ship/class-table.ts";
import type { ClassCaptures, Shipper } from "../ship/shipper.ts";
import { fingerprintOf, type Fragment } from "./fragment.ts";
import type { Partitioning } from "./partitioning.ts";
import type { Plan, Scan } from "./plan.ts";
import { defaultScanCount, digestOfSplits, pack, splitLikeSpark, totalWeight, weightOf } from "./splits.ts";

/** About what gzip makes of text. */
const GZIP_RATIO = 4;
/** A record of `fw.files`, which reads no content. */
const LISTED_FILE_BYTES = 100;

export interface ScanEnv {
  readonly store: Store;
  readonly shipper: Shipper;
  readonly concurrency: number;
  /** The count for a scan that names none. */
  readonly partitions?: number;
  /** Set where tasks cannot open the driver's files. */
  readonly uploads?: Uploads;
  warn(message: string): void;
}

export async function planScan(scan: Scan & Plan, env: ScanEnv): Promise<Fragment> {
  const { format, label } = scan;
  const listing = await listPaths(scan.paths, scan.cwd, env.store);
  const files = wholeFiles(listing, scan.paths, env);
  const partitioning = savedPartitioning(scan, listing, env);
  let partitions: FileSplit[][];
  if (partitioning === undefined) partitions = await cut(files, scan, env);
  else {
    partitions = Array.from({ length: partitioning.count }, () => []);
    for (const [at, file] of files.entries()) partitions[listing.files[at].partition as number].push(file);
  }
  const [classes, classIds] =
    format === "objects" ? savedClasses(scan, listing, env.shipper) : [new Map(), []];
  const options = classIds.length > 0 ? { ...scan.options, classIds } : scan.options;
  const reachable = (await env.uploads?.reach(partitions)) ?? partitions;
  return {
    node: { kind: "files", format, options, label },
    partitions: partitions.length,
    partitioning,
    bytes: format === "listing" ? files.length * LISTED_FILE_BYTES : contentBytes(files),
    fingerprint: fingerprintOf(format, options, digestOfSplits(partitions)),
    parents: [],
    classes,
    options: {},
    slice: (partition) => ({ kind: "files", partition, splits: reachable[partition] }),
  };
}

/** One split for each listed file. Warns of the files that were left out. */
export function wholeFiles({ files, strays }: Listing, paths: readonly string[], env: ScanEnv): FileSplit[] {
  if (strays?.length) {
    env.warn(
      `Skipping ${strays.length} of the files in ${paths.join(", ")}, such as ${strays[0]}: ` +
        `no ${MANIFEST_NAME} lists them. They may be of a write that is under way. If they were copied in, rename them.`,
    );
  }
  return files.map(wholeSplit);
}

function contentBytes(files: readonly FileSplit[]): number {
  return files.reduce((bytes, { url, size }) => bytes + size * (url.endsWith(".gz") ? GZIP_RATIO : 1), 0);
}

async function cut(all: readonly FileSplit[], scan: Scan, env: ScanEnv): Promise<FileSplit[][]> {
  const format = FORMATS[scan.format];
  // An empty file holds no records, except where each file is one.
  const files = format.canSplit ? keep(all, ({ size }) => size > 0) : all;
  const asked = scan.count ?? env.partitions;
  const count = asked ?? defaultScanCount(files, env.concurrency);
  // A look at a file's first bytes costs a request, so small files are kept whole unless the count needs them cut.
  const wholeWeightMax = asked !== undefined && files.length < asked ? 0 : totalWeight(files) / count / 4;
  const large = format.canSplit && count > 1 ? files.filter((file) => weightOf(file) > wholeWeightMax) : [];
  const cuttable = new Set<string>();
  await mapConcurrently(large, STORE_REQUESTS_AT_ONCE, async (file) => {
    const head = await concat(openFile(file, env.store).bytes(0, Math.min(HEAD_BYTES, file.size)));
    if (format.canSplit?.(head, scan.options)) cuttable.add(file.url);
  });
  if (scan.count !== undefined && files.length === 1 && cuttable.size === 1)
    return splitLikeSpark(files[0], count);
  return pack(files, count, ({ url }) => cuttable.has(url));
}

function savedPartitioning(
  scan: Scan & Plan,
  { whole }: Listing,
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
  { files }: Listing,
  shipper: Shipper,
): [ClassCaptures, [string, string][]] {
  const given = (scan.classes ?? []) as { name: string; prototype: object }[];
  const savedIds = new Set([
    ...given.map(({ name }) => name),
    ...files.flatMap(({ classes }) => classes ?? []),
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
