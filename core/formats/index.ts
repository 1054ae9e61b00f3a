import { badLineCensus, badLines } from "./bad-rows.ts";
import type { Format } from "./format.ts";
import { jsonLines } from "./json-lines.ts";
import { listing } from "./listing.ts";
import { objects } from "./objects.ts";
import { sequence } from "./sequence.ts";
import { text } from "./text.ts";
import { wholeText } from "./whole-text.ts";

export type FormatName =
  "text" | "jsonLines" | "wholeText" | "listing" | "objects" | "sequence" | "badLineCensus" | "badLines";

export const FORMATS: Readonly<Record<FormatName, Format>> = {
  text,
  jsonLines,
  wholeText,
  listing,
  objects,
  sequence,
  badLineCensus,
  badLines,
};
