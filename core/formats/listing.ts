import type { Format } from "./format.ts";

export interface FileRecord {
  /** A local path or an `s3://` URL, which `readFile` takes. */
  url: string;
  size: number;
  modified: Date;
}

/** One record for each file, about the file. */
export const listing: Format = {
  skipsContent: true,
  async *read({ split }) {
    const record: FileRecord = { url: split.url, size: split.size, modified: new Date(split.modifiedMs) };
    yield [record];
  },
};
