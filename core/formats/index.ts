import { badLineCensus, badLines } from "./bad-rows.ts";
import type { Format } from "./format.ts";
import { jsonLines } from "./json-lines.ts";
import { listing } from "./listing.ts";
import { objects } from "./objects.ts";
import { sequence } from "./sequence.ts";
import { text } from "./text.ts";
import { wholeText } from "./whole-text.ts";

const BY_NAME = { text, jsonLines, wholeText, listing, objects, sequence, badLineCensus, badLines };

export type FormatName = keyof typeof BY_NAME;

export const FORMATS: Readonly<Record<FormatName, Format>> = BY_NAME;
