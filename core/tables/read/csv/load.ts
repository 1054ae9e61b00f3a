/**
 * Hands the rows of splits to DuckDB as text. It first tries the bytes as they are, many files at once. If DuckDB
 * refuses them, for mixed line ends or a malformed row, they are parsed here, where a fault has a place.
 */
import { rmSync } from "node:fs";
import { duckMessage } from "../../../duck/errors.ts";
import { concat } from "../../../formats/open-file.ts";
import { TEXT_BATCH_BYTES } from "../../../limits.ts";
import { quoteText } from "../../../sql/text.ts";
import type { FileSplit } from "../../../stage.ts";
import { NotUtf8Error, type Text } from "../text/content.ts";
import { type OnBadRows, wrongGuess } from "../text/findings.ts";
import type { Scratch } from "../text/scratch.ts";
import { copied } from "./copy.ts";
import { rangeOf } from "./cuts.ts";
import { aboveFooter } from "./footer.ts";
import { type Head, readHead } from "./head.ts";
import { misfits } from "./misfits.ts";
import { keepsEmptyRows, type Piece, type Staged } from "./pieces.ts";
import type { CsvPlan, Field } from "./plan.ts";
import { rewritten } from "./rewrite.ts";
import { Values } from "./values.ts";

const MISFIT = "A value does not fit its column";
const EMPTY = "A row has no value";

export interface Consumer {
  /** Sees each split's header, and gives the keys of the fields that it will use. */
  keysIn(head: Head): readonly string[];
  /**
   * `rows` is an item of `FROM`, whose column `origin` is a position in `from`. `textOf` gives SQL for a field. If it
   * fails, it must leave no trace.
   */
  take(
    rows: string,
    textOf: (key: string) => string,
    keys: readonly string[],
    from: readonly FileSplit[],
  ): Promise<void>;
  readonly onBad: OnBadRows;
  saw?(piece: Piece, bytes: number): void;
}

export class Loader {
  readonly values: Values;
  private readonly plan: CsvPlan;
  private readonly scratch: Scratch;
  private readonly consumer: Consumer;
  private readonly checked: readonly Field[];
  private batch: { piece: Piece; staged: Staged; keys: readonly string[] }[] = [];

  constructor(plan: CsvPlan, scratch: Scratch, consumer: Consumer) {
    this.plan = plan;
    this.scratch = scratch;
    this.consumer = consumer;
    this.values = new Values(plan.spelling);
    this.checked = plan.required.length > 0 ? plan.required : plan.fields;
  }

  async load(texts: AsyncIterable<Text>): Promise<void> {
    let waiting = 0;
    for await (const text of texts) {
      const head = await readHead(text, this.plan);
      if (head === undefined) continue;
      const keys = this.consumer.keysIn(head);
      const owned = await rangeOf(text, head, this.plan.syntax);
      const piece = {
        text,
        head,
        range: await aboveFooter(text, owned, head, this.plan),
        width: this.widthOf(head),
        keepsEmptyRows: keepsEmptyRows(text, this.plan),
      };
      const { start, end } = piece.range;
      if (owned.start > owned.end)
        await this.consumer.onBad(text, { at: owned.end, why: "is cut twice", count: 1, isFatal: true });
      const isEmpty = start >= end || (text.isPlain && start >= text.split.size);
      const staged = isEmpty || this.plan.listsBadRows ? undefined : await this.copied(piece, keys);
      const bytes = staged?.bytes ?? Math.max(0, Math.min(end, text.split.size) - start);
      this.consumer.saw?.({ ...piece, range: owned }, bytes);
      if (isEmpty) continue;
      const [first] = this.batch;
      const isAlike =
        first?.staged.options === staged?.options &&
        first?.piece.keepsEmptyRows === piece.keepsEmptyRows &&
        first?.piece.head.keys.join("\0") === head.keys.join("\0");
      if (!isAlike || waiting > TEXT_BATCH_BYTES) {
        await this.flush();
        waiting = 0;
      }
      if (staged === undefined) await this.rewrite(piece, keys);
      else this.batch.push({ piece, staged, keys });
      waiting += staged?.bytes ?? 0;
    }
    await this.flush();
  }

  private copied(piece: Piece, keys: readonly string[]): Promise<Staged | undefined> {
    return copied(piece, this.positionsOf(piece, keys), this.plan, this.scratch).catch((error: unknown) => {
      if (error instanceof NotUtf8Error && !piece.text.isUnmarked) return undefined;
      throw error;
    });
  }

  /** A nameless field at the end counts only once it is known to hold something. */
  private widthOf({ keys, named }: Head): number {
    if (this.plan.survey || !this.plan.takesAllFields) return keys.length;
    return Math.max(named, keys.findLastIndex((key, at) => at >= named && this.plan.keys.includes(key)) + 1);
  }

  /** Of the fields that are used or checked. */
  private positionsOf({ head }: Piece, keys: readonly string[]): number[] {
    const wanted = new Set([...keys, ...this.checked.map(({ key }) => key)]);
    return head.keys.flatMap((key, at) => (wanted.has(key) ? [at] : []));
  }

  /**
   * To DuckDB a row of bare delimiters is like one of empty quotes, so the other parser must look at it. The first
   * test reads hardly a field that is not read anyway, and only a row that meets it calls for the second.
   */
  private emptinessTests(
    piece: Piece,
    { isNarrow }: Staged,
    keys: readonly string[],
  ): (string | undefined)[] {
    if (piece.keepsEmptyRows || isNarrow) return [undefined];
    const all = Array.from({ length: piece.width }, (_, at) => at);
    const few = [...new Set([0, ...this.positionsOf(piece, keys).filter((at) => at < piece.width)])];
    return (few.length < all.length ? [few, all] : [all]).map((fields) =>
      fields.map((at) => `f${at} IS NULL`).join(" AND "),
    );
  }

  private async flush(): Promise<void> {
    const batch = this.batch.splice(0);
    if (batch.length === 0) return;
    const [{ piece, staged, keys }] = batch;
    const textOf = fieldsOf(piece);
    const fits = this.checked.flatMap((field) => this.values.fits(field, textOf(field.key)) ?? []);
    const checked =
      fits.length > 0 ? `WHEN ${fits.join(" AND ")} THEN true ELSE error('${MISFIT}')` : "ELSE true";
    const paths = batch.map(({ staged }) => quoteText(staged.path)).join(", ");
    const from = batch.map(({ piece }) => piece.text.split);
    let failure: { error: unknown; message: string } | undefined;
    for (const empty of this.emptinessTests(piece, staged, keys)) {
      const whens = [
        empty && `WHEN ${empty} THEN error('${EMPTY}')`,
        (empty || fits.length > 0) && checked,
      ].filter(Boolean);
      const guard = whens.length > 0 ? `WHERE CASE ${whens.join(" ")} END` : "";
      const rows = `(SELECT *, CAST(file_index AS BIGINT) AS origin FROM read_csv([${paths}], ${staged.options}) ${guard})`;
      failure = await this.consumer.take(rows, textOf, keys, from).then(
        () => undefined,
        (error: unknown) => ({ error, message: duckMessage(error) }),
      );
      if (!failure?.message.includes(EMPTY)) break;
    }
    for (const { piece, staged } of batch) {
      rmSync(staged.path);
      // DuckDB has read the file where it lies. This read fails unless it is still the version that was listed.
      if (staged.isLink) await concat(piece.text.raw(0, 1));
    }
    if (failure === undefined) return;
    if (/^(Out of Memory|IO|INTERNAL|FATAL|Binder|Parser) Error/.test(failure.message)) throw failure.error;
    if (failure.message.includes(MISFIT) && this.plan.isGuess && !this.plan.survey)
      throw wrongGuess("a value does not fit the type of its column.");
    for (const { piece, keys } of batch) await this.rewrite(piece, keys);
  }

  private async rewrite(piece: Piece, keys: readonly string[]): Promise<void> {
    const { consumer, scratch } = this;
    const positions = this.positionsOf(piece, keys);
    const { path, options } = await rewritten(piece, positions, this.plan, scratch, consumer.onBad);
    const rows = `read_csv(${quoteText(path)}, ${options})`;
    const textOf = fieldsOf(piece);
    const { allFit, faults } = misfits(
      this.checked,
      this.values,
      rows,
      textOf,
      scratch.duck,
      this.plan.listsBadRows,
    );
    for await (const bad of faults) await consumer.onBad(piece.text, bad);
    await consumer.take(`(SELECT *, 0 AS origin FROM ${rows} WHERE ${allFit})`, textOf, keys, [
      piece.text.split,
    ]);
    rmSync(path);
  }
}

/** A file that lacks a field gives null for it. */
function fieldsOf({ head, width }: Piece): (key: string) => string {
  const positions = new Map(head.keys.slice(0, width).map((key, at) => [key, `f${at}`]));
  return (key) => positions.get(key) ?? "NULL::VARCHAR";
}
