/** What CSV and JSON share on the driver: which files are sampled, how they are cut, and what the user is told. */
import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { mapConcurrently } from "../../../../core/concurrently.ts";
import { FanwiseError } from "../../../../core/errors.ts";
import { westernWarning } from "../../../../core/formats/western.ts";
import {
  LINE_COUNT_BYTES,
  STORE_REQUESTS_AT_ONCE,
  TEXT_SAMPLE_BYTES,
  TEXT_SAMPLE_FILES,
  TEXT_WHOLE_BYTES_MAX,
  TEXT_WHOLE_FILES_MAX,
} from "../../../../core/limits.ts";
import type { FileSplit } from "../../../../core/stage.ts";
import { openTexts, Text, type TextDetail } from "../../../../core/tables/read/text/content.ts";
import { badRowsError, fileOf, type Findings } from "../../../../core/tables/read/text/findings.ts";
import type { Scratch } from "../../../../core/tables/read/text/scratch.ts";
import { skipsBadRows } from "../../../inputs/bad-rows-option.ts";
import { defaultScanCount, pack, totalWeight, weightOf } from "../../../plan/splits.ts";
import type { Layout, SourceEnv, TableSurvey } from "../source.ts";
import type { JsonOptions } from "../text-options.ts";
import { linesBefore } from "./lines.ts";

export interface SampleLimits {
  readonly wholeBytes: number;
  readonly sampleBytes: number;
  /** Past this much, tasks count the lines before a split, in place of the driver. */
  readonly countedBytes?: number;
}

export const SAMPLE_LIMITS: SampleLimits = {
  wholeBytes: TEXT_WHOLE_BYTES_MAX,
  sampleBytes: TEXT_SAMPLE_BYTES,
};

export type Partitions = readonly (readonly FileSplit[])[];

/** What gzip makes of a table, roughly. It serves only for estimates. */
const PACKING = 5;
const ROW_BYTES_DEFAULT = 100;

export class TextInput {
  /** Without the empty ones. */
  readonly files: readonly FileSplit[];
  readonly env: SourceEnv;
  readonly limits: SampleLimits;
  private readonly options: JsonOptions;
  private readonly canCut: (text: Text) => boolean | Promise<boolean>;
  private readonly cuttable = new Map<string, boolean>();
  private readonly legacy = new Set<string>();
  private readonly told = new Set<string>();
  private survey: TableSurvey | undefined;
  /** The splits with rows that are left out, once all rows have been seen. */
  badSplits: readonly FileSplit[] = [];

  constructor(
    files: readonly FileSplit[],
    options: JsonOptions,
    env: SourceEnv,
    limits: SampleLimits,
    canCut: (text: Text) => boolean | Promise<boolean> = () => true,
  ) {
    this.files = files.filter(({ size }) => size > 0);
    this.options = options;
    this.env = env;
    this.limits = limits;
    this.canCut = canCut;
  }

  /** The same input, to learn more about with tasks, without changing this one. */
  fork(survey: TableSurvey): TextInput {
    const copy = new TextInput(this.files, this.options, this.env, this.limits, this.canCut);
    copy.survey = survey;
    for (const name of this.legacy) copy.legacy.add(name);
    for (const message of this.told) copy.told.add(message);
    return copy;
  }

  open(file: FileSplit): Promise<Text> {
    return Text.open(this.described(file), this.env.store, this.options.encoding);
  }

  described(split: FileSplit, detail?: TextDetail): FileSplit {
    const isLegacy = this.legacy.has(fileOf(split)) || undefined;
    return isLegacy || detail
      ? { ...split, detail: { ...(split.detail as TextDetail), ...detail, isLegacy } }
      : split;
  }

  /** Whether these files were not yet known to be in another encoding, so that they must be read again. */
  addLegacy(names: readonly string[]): boolean {
    for (const name of names) this.legacy.add(name);
    return names.length > 0;
  }

  /** Surveys the starts of some files on the driver, or all of a small input. `first` is sure to be among them. */
  async sample<Facts>(
    first: FileSplit,
    survey: (texts: AsyncIterable<Text>, scratch: Scratch) => Promise<Findings<Facts>>,
  ): Promise<Findings<Facts>> {
    const { duck, store } = this.env;
    const files = this.files.slice(this.files.indexOf(first));
    const bytes = sizeOf(files);
    const isSmall = files.length <= TEXT_WHOLE_FILES_MAX && bytes <= this.limits.wholeBytes;
    const count = isSmall ? files.length : Math.min(files.length, TEXT_SAMPLE_FILES);
    const chosen = Array.from({ length: count }, (_, at) => files[Math.floor((at * files.length) / count)]);
    const limitOf = ({ size }: FileSplit): number =>
      Math.ceil(isSmall ? (this.limits.wholeBytes * size) / bytes : this.limits.sampleBytes / count);
    const folder = join(duck.folder, duck.newName());
    mkdirSync(folder, { recursive: true });
    try {
      for (;;) {
        const splits = chosen.map((file) => this.described(file, { limit: limitOf(file) }));
        const scratch: Scratch = { duck, newPath: (extension) => join(folder, duck.newName() + extension) };
        const found = await survey(openTexts(splits, store, this.options.encoding), scratch);
        if (!this.addLegacy(found.legacy))
          return { ...found, isPartial: found.isPartial || count < files.length };
      }
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  }

  async cut(
    layout: Layout = { kind: "free", files: this.files, count: this.env.partitions },
  ): Promise<Partitions> {
    const described = (splits: readonly FileSplit[]): FileSplit[] =>
      splits.map((split) => this.described(split));
    if (layout.kind === "fixed") return layout.partitions.map(described);
    const files = layout.files.filter(({ size }) => size > 0);
    const count = layout.count ?? defaultScanCount(files, this.env.concurrency);
    // A look at a file's first bytes costs a request, so small files are kept whole unless the count needs them cut.
    const wholeWeightMax =
      layout.count !== undefined && files.length < count ? 0 : totalWeight(files) / count / 4;
    const large = new Set(count > 1 ? files.filter((file) => weightOf(file) > wholeWeightMax) : []);
    const cuttable = new Set<string>();
    await mapConcurrently(large, STORE_REQUESTS_AT_ONCE, async (file) => {
      if (this.legacy.has(fileOf(file))) return;
      if (!this.cuttable.has(file.url)) {
        const text = await this.open(file);
        this.cuttable.set(file.url, text.isPlain && (await this.canCut(text)));
      }
      if (this.cuttable.get(file.url)) cuttable.add(file.url);
    });
    const partitions = pack(files, count, ({ url }) => cuttable.has(url));
    return partitions.length > 0 ? partitions.map(described) : [[]];
  }

  /** Throws for a bad row that is not to be skipped. Once all rows have been seen, says how many are. */
  async report({ bad }: Pick<Findings<unknown>, "bad">, isComplete: boolean): Promise<void> {
    const [legacy] = this.legacy;
    if (legacy !== undefined) {
      const others = this.legacy.size > 1 ? ` and ${this.legacy.size - 1} more` : "";
      this.warn(westernWarning(legacy + others));
    }
    const skips = skipsBadRows(this.options.badRows);
    const first = (skips ? bad.find(({ isFatal }) => isFatal) : undefined) ?? bad[0];
    if (first === undefined || (skips && !first.isFatal && !isComplete)) return;
    const [file, line] = [fileOf(first.split), await this.lineOf(first.split, first.at)];
    if (!skips || first.isFatal) throw badRowsError(`${file}, line ${line},`, first);
    this.env.badRows?.found(countOf(bad), { file, line, reason: first.why });
    this.badSplits = bad.map(({ split }) => split);
  }

  /** `offset` lies in the split, or in its last row. */
  async lineOf(split: FileSplit, offset: number): Promise<number> {
    const { survey, env, limits } = this;
    const text = await this.openAgain(split);
    if (!survey || split.start <= (limits.countedBytes ?? LINE_COUNT_BYTES / 4))
      return 1 + (await text.lineEnds(0, offset));
    const [before] = await linesBefore([split], survey, env.concurrency);
    return 1 + before + (await text.lineEnds(split.start, offset));
  }

  /** A split that a survey has told of, from the driver's own copy of its file. */
  openAgain({ start, end, detail, ...split }: FileSplit): Promise<Text> {
    const file = this.files.find((file) => fileOf(file) === (split.name ?? split.url)) as FileSplit;
    return this.open({ ...file, start, end, detail });
  }

  warn(message: string): void {
    if (!this.told.has(message)) this.env.warn(message);
    this.told.add(message);
  }

  /** The rows of all the files, from those of a part. */
  estimate(found?: Findings<unknown>): number {
    if (found && !found.isPartial) return found.rows;
    const bytes = this.files.reduce(
      (total, { url, size }) => total + size * (/\.gz$/i.test(url) ? PACKING : 1),
      0,
    );
    return Math.ceil(bytes / (found?.rows ? found.bytes / found.rows : ROW_BYTES_DEFAULT));
  }

  /** Of a scan that reads some of a table's `rows`. */
  share(partitions: Partitions, rows: number): { rows: number; bytes: number } {
    const bytes = sizeOf(partitions.flat());
    return { rows: Math.round((rows * bytes) / Math.max(1, sizeOf(this.files))), bytes };
  }
}

export function countOf(bad: Findings<unknown>["bad"]): number {
  return bad.reduce((total, { count }) => total + count, 0);
}

/** The findings of all tasks, with the facts of each. */
export function merged<Facts>(records: readonly unknown[]): Findings<Facts[]> {
  const all = records as Findings<Facts>[];
  return {
    facts: all.map(({ facts }) => facts),
    rows: all.reduce((total, { rows }) => total + rows, 0),
    bytes: all.reduce((total, { bytes }) => total + bytes, 0),
    bad: all.flatMap(({ bad }) => bad),
    legacy: all.flatMap(({ legacy }) => legacy),
    starts: all.flatMap(({ starts }) => starts),
    texts: all.flatMap(({ texts = [] }) => texts),
    isPartial: false,
  };
}

export function noColumns(files: readonly FileSplit[], what: string): FanwiseError {
  const subject =
    files.length === 1
      ? `${fileOf(files[0])} does not have ${what}`
      : `None of the ${files.length} files has ${what}`;
  return new FanwiseError(
    "BAD_INPUT",
    `${subject}, so the table's columns are not known. To read it as a table with no rows, name them in the option schema.`,
  );
}

function sizeOf(splits: readonly FileSplit[]): number {
  return splits.reduce((total, { start, end }) => total + end - start, 0);
}
