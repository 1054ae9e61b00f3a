/** A list of files that takes about 30 bytes for each. As objects, a million take more than the driver's memory. */
import { deflateRawSync, inflateRawSync } from "node:zlib";
import type { ObjectInfo } from "../../core/store/store.ts";
import type { Manifest, SavedFile } from "./manifest.ts";

/** With `partition` if a manifest lists it, and `savedIn` if that is a table's. */
export type ListedFile = ObjectInfo & Partial<SavedFile> & { readonly savedIn?: Manifest };

type Row = [url: string, size: number, version: string, modifiedMs: number];

/** Survives JSON. A page is in base64, or its files have the number of a manifest in place of the manifest. */
export interface PackedFiles {
  readonly length: number;
  readonly pages: readonly (string | (Omit<ListedFile, "savedIn"> & { readonly savedIn?: number })[])[];
}

const PAGE_FILES = 1024;

export class FileList implements Iterable<ListedFile> {
  length = 0;
  /** A full page is compressed, unless it has a manifest's file: the manifest is in memory anyway. */
  private readonly pages: (ListedFile[] | Buffer)[] = [];
  private opened: { readonly page: Buffer; readonly files: ListedFile[] } | undefined;

  constructor(files: Iterable<ListedFile> = []) {
    for (const file of files) this.push(file);
  }

  static joined(lists: readonly FileList[]): FileList {
    const all = new FileList();
    for (const files of lists) for (const file of files) all.push(file);
    return all;
  }

  static unpack({ length, pages }: PackedFiles, manifests: readonly Manifest[]): FileList {
    const list = Object.assign(new FileList(), { length });
    for (const page of pages) {
      list.pages.push(
        typeof page === "string"
          ? Buffer.from(page, "base64")
          : page.map(({ savedIn, ...file }) =>
              savedIn === undefined ? file : { ...file, savedIn: manifests[savedIn] },
            ),
      );
    }
    return list;
  }

  pack(numberOf: (manifest: Manifest) => number): PackedFiles {
    const pages = this.pages.map((page) =>
      Array.isArray(page)
        ? page.map((file) => ({ ...file, savedIn: file.savedIn && numberOf(file.savedIn) }))
        : page.toString("base64"),
    );
    return { length: this.length, pages };
  }

  push(file: ListedFile): void {
    const at = Math.floor(this.length++ / PAGE_FILES);
    const page = (this.pages[at] ??= []) as ListedFile[];
    if (page.push(file) < PAGE_FILES || page.some(({ name }) => name !== undefined)) return;
    const rows = page.map(({ url, size, version, modifiedMs }): Row => [url, size, version, modifiedMs]);
    this.pages[at] = deflateRawSync(JSON.stringify(rows), { level: 1 });
  }

  /** Quick for neighbours. */
  at(index: number): ListedFile {
    return this.open(this.pages[Math.floor(index / PAGE_FILES)])[index % PAGE_FILES];
  }

  *[Symbol.iterator](): Iterator<ListedFile> {
    for (const page of this.pages) yield* this.open(page);
  }

  filter(isKept: (file: ListedFile) => boolean): FileList {
    if (!this.some((file) => !isKept(file))) return this;
    const kept = new FileList();
    for (const file of this) if (isKept(file)) kept.push(file);
    return kept;
  }

  some(test: (file: ListedFile) => boolean): boolean {
    for (const file of this) if (test(file)) return true;
    return false;
  }

  private open(page: ListedFile[] | Buffer): ListedFile[] {
    if (Array.isArray(page)) return page;
    if (this.opened?.page !== page) {
      const rows = JSON.parse(String(inflateRawSync(page))) as Row[];
      const files = rows.map(([url, size, version, modifiedMs]) => ({ url, size, version, modifiedMs }));
      this.opened = { page, files };
    }
    return this.opened.files;
  }
}

type Rank = (file: ListedFile) => string;

/** Takes files in any order, and holds only the latest as objects. */
export class FileSorter {
  private readonly runs: FileList[] = [];
  private latest: ListedFile[] = [];
  private lastUrl = "";

  add(file: ListedFile): void {
    // S3 lists in order, and so makes one run.
    if (file.url > this.lastUrl) {
      (this.runs[0] ??= new FileList()).push(file);
      this.lastUrl = file.url;
    } else if (this.latest.push(file) === 32 * PAGE_FILES) this.endRun();
  }

  /** In the order of their URLs. */
  sorted(): FileList {
    this.endRun();
    return this.runs.length === 1 ? this.runs[0] : new FileList(merged(this.runs, ({ url }) => url));
  }

  private endRun(): void {
    if (this.latest.length > 0)
      this.runs.push(new FileList(this.latest.sort((a, b) => (a.url < b.url ? -1 : 1))));
    this.latest = [];
  }
}

/** Each of the lists must be in order. */
export function* merged(lists: readonly Iterable<ListedFile>[], rankOf: Rank): Generator<ListedFile> {
  if (lists.length < 2) return yield* lists[0] ?? [];
  const others = merged(lists.slice(lists.length >> 1), rankOf);
  let other = others.next();
  for (const file of merged(lists.slice(0, lists.length >> 1), rankOf)) {
    for (; !other.done && rankOf(other.value) < rankOf(file); other = others.next()) yield other.value;
    yield file;
  }
  for (; !other.done; other = others.next()) yield other.value;
}
