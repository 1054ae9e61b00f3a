/**
 * One write to a folder. Tasks stage their files. The driver publishes those that it accepted, switches the
 * manifest with a conditional put, deletes what that switch replaced, and writes `_SUCCESS`.
 */
import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { mapConcurrently } from "../../core/concurrently.ts";
import { FanwiseError, hasCode, messageOf, WriteConflictError } from "../../core/errors.ts";
import { commitTag } from "../../core/formats/part-names.ts";
import { COMMIT_TRIES, RETRY_DELAY_MS, RETRY_DELAY_MS_MAX, S3_REQUESTS_AT_ONCE } from "../../core/limits.ts";
import type { StagedFile } from "../../core/messages.ts";
import { isOutOfRoom } from "../../core/store/file-errors.ts";
import { isRehearsed } from "../../core/store/rehearsal-store.ts";
import { listAll, type Store } from "../../core/store/store.ts";
import { joinUrl } from "../../core/store/url.ts";
import { nameOfClassId } from "../ship/class-table.ts";
import { wasDropped } from "./dropping.ts";
import { removeEmptyFolders } from "./empty-folders.ts";
import { foreignAmong } from "./foreign-files.ts";
import { checkNoLinks, checkNotInTable } from "./guards.ts";
import { type Manifest, MANIFEST_NAME, readManifest, type SavedFile, SUCCESS_NAME } from "./manifest.ts";
import {
  type Change,
  hasCommit,
  leftOverOf,
  nextManifest,
  obsoleteParts,
  otherTableError,
} from "./next-manifest.ts";
import { pathIn } from "./read-folder.ts";

export const WRITE_MODES = ["error", "overwrite", "overwritePartitions", "append", "ignore"] as const;
export type WriteMode = (typeof WRITE_MODES)[number];

/** What a write's tasks staged, and what its manifest is to say of that. */
export interface Written extends Pick<Manifest, "partitioning" | "table"> {
  /** The files of each partition. */
  readonly staged: readonly (readonly StagedFile[])[];
}

export function urlsOf({ staged }: Written): string[] {
  return staged.flat().map(({ url }) => url);
}

export class Write {
  /** A resumed run gives it the id that it had. */
  commitId = randomBytes(8).toString("hex");
  readonly folder: string;
  mode: WriteMode;
  private readonly store: Store;
  private readonly format: string;
  private published: string[] = [];
  private isRehearsal = false;

  constructor(store: Store, folder: string, format: string, mode: WriteMode) {
    this.store = store;
    this.folder = folder;
    this.format = format;
    this.mode = mode;
  }

  /** For a store that changes nothing real. What an earlier run has saved is then no obstacle. */
  async rehearse(): Promise<void> {
    this.isRehearsal = true;
    if (this.mode !== "error") return;
    const manifest = await this.store.head(joinUrl(this.folder, MANIFEST_NAME));
    const isTaken = manifest ? !isRehearsed(manifest) : (await listAll(this.store, this.folder)).length > 0;
    if (isTaken) this.mode = "overwrite";
  }

  /** Checks the target before any work is done. Resolves to false if there is nothing to do. */
  async begin(): Promise<boolean> {
    const { store, folder, mode } = this;
    if (await store.head(folder)) {
      if (mode === "ignore") return false;
      throw new FanwiseError(
        "OUTPUT_EXISTS",
        `${folder} is a file, and data is saved as a folder. Delete it, or choose another path.`,
      );
    }
    await checkNotInTable(folder, store);
    const manifest = (await readManifest(folder, store))?.manifest;
    if (mode === "append") {
      this.checkFormat(manifest);
      return true;
    }
    const isOverwrite = mode.startsWith("overwrite");
    const present = manifest && !isOverwrite ? [] : await listAll(store, folder);
    const foreign = await foreignAmong(present, folder, manifest, store);
    if (isOverwrite) checkNoLinks(folder, foreign, manifest);
    else if (manifest || foreign.length > 0) {
      if (mode === "ignore") return false;
      throw new FanwiseError(
        "OUTPUT_EXISTS",
        `${folder} already holds data. Set the mode to "overwrite" or "append", or choose another path.`,
      );
    }
    return true;
  }

  async commit({ staged, partitioning, table }: Written): Promise<void> {
    const { store, folder, format, commitId } = this;
    const files = staged.flatMap((own, partition) =>
      own.map(({ url, size, rows, classes }): SavedFile => ({
        name: pathIn(folder, url),
        partition,
        bucket: table?.bucketing && partition,
        size,
        rows,
        classes: classes?.length ? classes : undefined,
      })),
    );
    checkClassNames(files);
    this.published = files.map(({ name }) => joinUrl(folder, name));
    await mapConcurrently(staged.flat(), S3_REQUESTS_AT_ONCE, (file) => store.publish(file));
    // As in Spark, data with no `name=value` folders is all one partition.
    const inFolders = this.mode === "overwritePartitions" && table?.partitionBy.length;
    const replaces = inFolders ? "itsFolders" : this.mode.startsWith("overwrite") ? "everything" : "nothing";
    const obsolete = await this.switchManifest({
      folder,
      format,
      commitId,
      replaces,
      files,
      partitioning,
      table,
    });
    if (obsolete !== undefined) await this.finish(obsolete);
  }

  /** Whether the manifest has been switched, perhaps by an earlier driver. */
  async hasLanded(): Promise<boolean> {
    return hasCommit((await readManifest(this.folder, this.store))?.manifest, this.commitId);
  }

  /** For a write that several drivers have tried, once it is decided: deletes those of their files that lost. */
  async sweep(urls: readonly string[]): Promise<void> {
    const { store, folder } = this;
    const kept = new Set(
      (await readManifest(folder, store))?.manifest.files.map(({ name }) => joinUrl(folder, name)),
    );
    const lost = urls.filter((url) => !kept.has(url));
    if (lost.length > 0) await store.delete(lost);
  }

  /** The steps after the switch. Without `obsolete`, it finds out for itself what that replaced. */
  async finish(obsolete?: readonly string[]): Promise<void> {
    const { store, folder, mode } = this;
    try {
      await store.delete(obsolete ?? (await this.leftOver()));
      await store.put(joinUrl(folder, SUCCESS_NAME), new Uint8Array());
    } catch (error) {
      const remedy = mode.startsWith("overwrite")
        ? "Other tools may see old files too, until you overwrite it again."
        : "Do not write it again.";
      throw explained(
        error,
        `The data is saved in ${folder}, but the write could not be finished. ${remedy}`,
      );
    }
  }

  /** Removes what the write left that no manifest lists: losing attempts, and after a failure all its files. */
  async tidy(): Promise<void> {
    await this.store.discard(this.folder, commitTag(this.commitId));
    await this.store.delete(this.published);
    if (!this.isRehearsal) removeEmptyFolders(this.folder);
  }

  /** Resolves to the files that the switch replaced, or to `undefined` if this write gives way to another. */
  private async switchManifest(change: Change): Promise<string[] | undefined> {
    const { store, folder, mode } = this;
    let base = "";
    for (let tries = 0; tries < COMMIT_TRIES; tries++) {
      // Writers that tried again in step would get through one at a time, and the last would run out of tries.
      if (tries > 0) await sleep(Math.random() * Math.min(RETRY_DELAY_MS * tries, RETRY_DELAY_MS_MAX));
      const { manifest: old, version } = (await readManifest(folder, store)) ?? {};
      if (hasCommit(old, this.commitId)) {
        this.published = [];
        return this.leftOver();
      }
      // The try before may have got through unheard, and its table have been dropped since.
      if (tries > 0 && !hasCommit(old, base) && (await wasDropped(change, store)))
        throw new WriteConflictError(`${folder} was dropped during this write, of which nothing was kept.`);
      base = old?.commits.at(-1) ?? "";
      if (old && mode === "ignore") return undefined;
      if (old && mode === "error")
        throw new WriteConflictError(`Another job saved to ${folder} first. Nothing of this write was kept.`);
      if (change.replaces !== "everything") this.checkFormat(old);
      // It was planned for a table without folders. Had it known of these, it would have spared most of them.
      else if (mode === "overwritePartitions" && change.table && old?.table?.partitionBy.length)
        throw otherTableError("folders", folder);
      const present = change.replaces === "nothing" ? [] : await listAll(store, folder);
      const { manifest, replaced } = nextManifest(
        old,
        change,
        await foreignAmong(present, folder, old, store),
      );
      checkNoLinks(folder, replaced);
      if (await this.trySwitch(manifest, version))
        return [
          ...(old ? obsoleteParts(old, manifest.files, present, folder) : []),
          ...replaced.map(({ url }) => url),
        ];
    }
    throw new WriteConflictError(
      `Other jobs kept changing ${folder}, ${COMMIT_TRIES} times over. Run this one again.`,
    );
  }

  /** What the manifest has replaced, and is still there. */
  private async leftOver(): Promise<string[]> {
    const { store, folder, mode } = this;
    if (!mode.startsWith("overwrite")) return [];
    // First the listing: a part that is new in it, and of a commit that the manifest names, is listed there too.
    const present = await listAll(store, folder);
    const manifest = (await readManifest(folder, store))?.manifest;
    return manifest ? leftOverOf(manifest, present, folder) : [];
  }

  /** Resolves to false if another writer got there first. */
  private async trySwitch(manifest: Manifest, version: string | undefined): Promise<boolean> {
    const { store, folder, published } = this;
    const body = Buffer.from(`${JSON.stringify(manifest, null, 1)}\n`);
    const condition = version === undefined ? ({ ifAbsent: true } as const) : { ifVersion: version };
    // From here the switch may have happened even if it seems to fail, so the files must stay.
    this.published = [];
    try {
      await store.put(joinUrl(folder, MANIFEST_NAME), body, condition);
      return true;
    } catch (error) {
      const inDoubt = (cause: unknown): never => {
        throw explained(
          cause,
          `The write to ${folder} may or may not have taken effect. Look before you repeat it.`,
        );
      };
      // A put whose reply was lost is tried again by the store, and then fails on its own success.
      const now = await readManifest(folder, store).catch(inDoubt);
      if (hasCommit(now?.manifest, this.commitId)) return true;
      // A request that got no answer may still arrive.
      if (!hasCode(error, "PRECONDITION_FAILED", "STORE_DENIED") && !isOutOfRoom(error)) inDoubt(error);
      this.published = published;
      if (hasCode(error, "PRECONDITION_FAILED")) return false;
      throw error;
    }
  }

  private checkFormat(old: Manifest | undefined): void {
    if (old === undefined || old.format === this.format) return;
    throw new FanwiseError(
      "OUTPUT_EXISTS",
      `${this.folder} holds the format ${old.format}, so ${this.format} cannot be appended. Choose another path.`,
    );
  }
}

/** A fault of the store, with what it means for the write in front. */
function explained(cause: unknown, meaning: string): FanwiseError {
  const code = cause instanceof FanwiseError ? cause.code : "STORE_FAILED";
  return new FanwiseError(code, `${meaning} ${messageOf(cause)}`, { cause });
}

/** A later run finds a class by its name. */
function checkClassNames(files: readonly SavedFile[]): void {
  const names = [...new Set(files.flatMap(({ classes }) => classes ?? []))].map(nameOfClassId);
  const twice = names.find((name, at) => names.indexOf(name) < at);
  if (twice === undefined) return;
  throw new FanwiseError(
    "BAD_RECORD",
    `The records are of two classes named ${twice}, which a later run could not tell apart. Rename one.`,
  );
}
