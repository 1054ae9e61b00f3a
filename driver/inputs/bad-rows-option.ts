import type { Label } from "../../core/stage.ts";
import type { Action } from "../action.ts";
import type { Fragment } from "../plan/fragment.ts";
import type { BadRowsReport } from "../report/report.ts";

/**
 * What becomes of a malformed row: it fails the job, is left out, or is left out and kept under a folder as JSON Lines
 * of `{ file, line, reason, text }`. The run report counts those that are left out.
 */
export type BadRowsOption = "error" | "skip" | { readonly saveTo: string };

export const BAD_ROWS_EXPECTED = '"error" or "skip", or { saveTo: folder }';

export function isBadRowsOption(value: unknown): value is BadRowsOption {
  if (typeof value !== "object" || value === null) return value === "error" || value === "skip";
  const { saveTo, ...others } = value as { saveTo?: unknown };
  return typeof saveTo === "string" && saveTo !== "" && Object.keys(others).length === 0;
}

export function skipsBadRows(option: BadRowsOption | undefined): boolean {
  return option !== undefined && option !== "error";
}

export function saveToOf(option: BadRowsOption | undefined): string | undefined {
  return typeof option === "object" ? option.saveTo : undefined;
}

export interface ReadWithBadRows {
  readonly paths: readonly string[];
  readonly cwd: string;
  readonly label: Label;
  readonly saveTo?: string;
}

/** Of one read. Each method does its work once, however often it is called. */
export interface Account {
  readonly setsAside: boolean;
  /** Runs the fragment, and gives its records. */
  census(fragment: Fragment): Promise<unknown[]>;
  found(count: number, first: BadRowsReport["first"]): void;
  /** `rows` plans a `BadRow` for each. */
  setAside(rows: (action: Action) => Promise<Fragment>): Promise<void>;
}
