import { FanwiseError } from "../../errors.ts";
import { preview } from "../../operators/operator.ts";
import { type CodecName, CODECS } from "./codecs.ts";
import { WRITABLES, type WritableType } from "./writables.ts";

export type SequenceCompression = "none" | CodecName;
export type SequenceCompressionType = "record" | "block";

export interface SequenceOptions {
  /** @default "none" */
  readonly compression?: SequenceCompression;
  /** Whether each value is compressed on its own, or many records together. @default "block" */
  readonly compressionType?: SequenceCompressionType;
  /** The Writable class of the keys. @default - from their JavaScript type; "double" for a number */
  readonly keyType?: WritableType;
  /** The Writable class of the values. @default - from their JavaScript type; "double" for a number */
  readonly valueType?: WritableType;
}

const CHOICES: Readonly<Record<keyof SequenceOptions, readonly string[]>> = {
  compression: ["none", ...Object.keys(CODECS)],
  compressionType: ["record", "block"],
  keyType: Object.keys(WRITABLES),
  valueType: Object.keys(WRITABLES),
};

/** Throws `BAD_ARGUMENT`. Options that are not the format's, such as `mode`, are left to the caller. */
export function checkSequenceOptions(options: { readonly [Name in keyof SequenceOptions]?: unknown }): void {
  for (const [name, choices] of Object.entries(CHOICES)) {
    const given = options[name as keyof SequenceOptions];
    if (given === undefined || choices.includes(given as string)) continue;
    throw new FanwiseError(
      "BAD_ARGUMENT",
      `A SequenceFile's ${name} cannot be ${preview(given)}. Use one of "${choices.join('", "')}".`,
    );
  }
  if (options.compressionType !== undefined && (options.compression ?? "none") === "none") {
    throw new FanwiseError(
      "BAD_ARGUMENT",
      'compressionType has no meaning without compression. Add one, as in { compression: "gzip" }, or drop it.',
    );
  }
}
