import { createHash } from "node:crypto";
import { mapConcurrently } from "../../core/concurrently.ts";
import { SCRATCH_FOLDERS } from "../../core/deployment.ts";
import { openFile } from "../../core/formats/open-file.ts";
import { SCRATCH_DAYS, UPLOADS_AT_ONCE } from "../../core/limits.ts";
import type { FileSplit } from "../../core/stage.ts";
import type { Store } from "../../core/store/store.ts";
import { isS3, joinUrl, nameOf } from "../../core/store/url.ts";

/** An older copy is uploaded again, lest it expire during the run. */
export const UPLOAD_REUSE_MS_MAX = (SCRATCH_DAYS - 2) * 86_400_000;

type Partitions = readonly (readonly FileSplit[])[];

/** Copies local input files to the store, under the hash of their content, so that each goes up once. */
export class Uploads {
  private readonly store: Store;
  private readonly folder: string;
  private readonly onUpload: (file: FileSplit) => void;

  constructor(store: Store, root: string, onUpload: (file: FileSplit) => void) {
    this.store = store;
    this.folder = joinUrl(root, SCRATCH_FOLDERS.inputs);
    this.onUpload = onUpload;
  }

  /** The same splits, of files that a task on Lambda can read. */
  async reach(partitions: Partitions): Promise<Partitions> {
    const local = new Map<string, FileSplit>();
    for (const splits of partitions)
      for (const split of splits) if (!isS3(split.url)) local.set(split.url, split);
    if (local.size === 0) return partitions;
    const copies = new Map(
      await mapConcurrently(
        local,
        UPLOADS_AT_ONCE,
        async ([url, file]) => [url, await this.copy(file)] as const,
      ),
    );
    return partitions.map((splits) => splits.map((split) => ({ ...split, ...copies.get(split.url) })));
  }

  private async copy(split: FileSplit): Promise<Pick<FileSplit, "url" | "version" | "name">> {
    const file = openFile({ ...split, start: 0, end: split.size }, this.store);
    const hash = createHash("sha256");
    for await (const chunk of file.bytes(0)) hash.update(chunk);
    const url = joinUrl(this.folder, hash.digest("hex"), nameOf(split.url));
    const present = await this.store.head(url);
    if (present && Date.now() - present.modifiedMs < UPLOAD_REUSE_MS_MAX)
      return { url, version: present.version, name: split.url };
    this.onUpload(split);
    return { url, version: await this.store.put(url, file.bytes(0)), name: split.url };
  }
}
