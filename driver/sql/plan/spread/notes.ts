/** Says why rows move, or stay. */
import { type Expr, nameList } from "../expr.ts";
import { type Pipeline, withNote } from "./pipeline.ts";

export function noteStays(pipeline: Pipeline, name: string, isOneSide = false): Pipeline {
  const message = `The ${name}${isOneSide ? ", on one side," : ""} moves no rows: they already lie by ${keysOf(pipeline)}.`;
  return { ...pipeline, notes: [...pipeline.notes, { message, stays: name }] };
}

/** Where rows were placed, and yet had to move, says why. */
export function noteMoved(moved: Pipeline, before: Pipeline, keys: readonly Expr[], name: string): Pipeline {
  if (!before.placement) return moved;
  const need = `The ${name} needs all rows with the same ${nameList(keys)} in one partition`;
  return withNote(moved, `${need}, but they lie by ${keysOf(before)}, so they are shuffled.`);
}

function keysOf({ placement }: Pipeline): string {
  const names = nameList(placement?.keys.map(([first]) => first) ?? []);
  return placement?.keys.length === 1 ? names : `(${names})`;
}
