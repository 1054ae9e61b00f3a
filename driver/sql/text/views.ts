/** A run's temporary views. */
import { FanwiseError } from "../../../core/errors.ts";
import { preview } from "../../../core/operators/operator.ts";
import { foldName } from "../../../core/sql/text.ts";
import type { Session } from "../../session.ts";
import type { Frame } from "../frame.ts";

/** By name in lower case. A change makes a new map, so a query keeps the views that it was given. */
export type Views = ReadonlyMap<string, { readonly name: string; readonly frame: Frame }>;

const current = new WeakMap<Session, Views>();

export function viewsOf(session: Session): Views {
  return current.get(session) ?? new Map();
}

/** Without `replace`, a name that is taken is an error. */
export function setView(session: Session, name: string, frame: Frame, replace = true): void {
  const [views, key] = [viewsOf(session), foldName(checkedName(name))];
  if (!replace && views.has(key)) {
    throw new FanwiseError(
      "BAD_ARGUMENT",
      `There is already a view ${name}. Use createOrReplaceTempView, or another name.`,
    );
  }
  current.set(session, new Map(views).set(key, { name, frame }));
}

/** Whether there was such a view. */
export function dropView(session: Session, name: string): boolean {
  const views = new Map(viewsOf(session));
  current.set(session, views);
  return views.delete(foldName(checkedName(name)));
}

export function checkedName(name: string): string {
  if (typeof name === "string" && name !== "") return name;
  throw new FanwiseError("BAD_ARGUMENT", `A view or a table needs a name, but got ${preview(name)}.`);
}
