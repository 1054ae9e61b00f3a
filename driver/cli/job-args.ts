/** A job's file and args as they were typed. */
import { readdirSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { FanwiseError } from "../../core/errors.ts";
import type { Args } from "../job.ts";
import { nearest } from "../suggest.ts";
import { parseArgs } from "./running.ts";

const JOB_ENDING = /\.[cm]?[jt]sx?$/;

export function argsFor(file: string, words: readonly string[]): Args {
  const args = parseArgs(words, "the job", "Quote a glob, so that the shell leaves it alone.");
  const near = isFile(file) ? undefined : nearestFile(file);
  if (near === undefined) return args;
  throw new FanwiseError("BAD_OPTION", `There is no job file ${file}. Did you mean ${near}?`);
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function nearestFile(file: string): string | undefined {
  const stem = basename(file).replace(/\.\w{0,3}$/, "");
  for (const folder of [dirname(file), join(dirname(file), "jobs")]) {
    const names = namesIn(folder).filter((name) => JOB_ENDING.test(name) && isFile(join(folder, name)));
    const stems = names.map((name) => name.replace(JOB_ENDING, ""));
    const near = nearest(stem, stems);
    if (near !== undefined) return join(folder, names[stems.indexOf(near)]);
  }
  return undefined;
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder).sort();
  } catch {
    return [];
  }
}
