import type { Classes } from "../codec/tags.ts";
import type { InputNotes } from "../messages.ts";
import type { Batches, FileSplit, FormatOptions } from "../stage.ts";

/** How one kind of file is split, read and written. */
export interface Format {
  /**
   * Whether a file that starts with `head` (its first `HEAD_BYTES`) can be read from any byte.
   * Without this method, each file goes whole to one task.
   */
  canSplit?(head: Buffer, options: FormatOptions): boolean;

  /** Set where `read` looks only at the listing, so that nothing is fetched ahead. */
  readonly skipsContent?: true;

  /**
   * The records that belong to `file.split`, with no empty batch. However a file is cut, each record belongs to
   * exactly one split. Bad content is a `BAD_INPUT` error that names the file and the place.
   */
  read(file: OpenFile, context: FormatContext): Batches;

  readonly writer?: FormatWriter;
}

export interface FormatWriter {
  /** The end of a file's name, with its dot. */
  extension(options: FormatOptions): string;
  /** One whole file, of an input that has at least one record. A record that does not fit is a `BAD_RECORD`. */
  write(input: Batches, context: FormatContext): AsyncIterable<Uint8Array>;
}

export const HEAD_BYTES = 4;

export interface FormatContext {
  readonly options: FormatOptions;
  readonly classes: Classes;
  /** For a reader to fill in. */
  readonly notes?: InputNotes;
}

export interface OpenFile {
  /** The file as the user knows it, for messages. */
  readonly name: string;
  readonly split: FileSplit;
  /**
   * The bytes from `start` to `end`, which defaults to the end of the file. Past the end of the split they are
   * fetched a little at a time, so a reader may run over to finish its last record and then just stop.
   */
  bytes(start: number, end?: number): AsyncIterable<Buffer>;
}
