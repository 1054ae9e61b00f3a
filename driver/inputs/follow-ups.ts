/** What is left to do about a read once tasks have run it, and before its action goes on. */
import { westernWarning } from "../../core/formats/western.ts";
import type { InputNotes } from "../../core/messages.ts";
import type { FormatOptions } from "../../core/stage.ts";
import { nodesOf } from "../../core/task/captures.ts";
import type { Stage } from "../plan/fragment.ts";
import { lineageOf } from "../schedule/lineage.ts";

/** `hasBadRows` if a task of a stage with this read has left a line out. It is called after each action. */
export type FollowUp = (hasBadRows: boolean) => Promise<void> | void;

/** A read is known by the very object that its node has as options. */
export class FollowUps {
  private readonly warn: (message: string) => void;
  private readonly work = new WeakMap<FormatOptions, FollowUp[]>();
  private readonly withBadRows = new WeakSet<FormatOptions>();
  private readonly warned = new WeakSet<FormatOptions>();
  private hasWork = false;

  constructor(warn: (message: string) => void) {
    this.warn = warn;
  }

  add(read: FormatOptions, work: FollowUp): void {
    this.work.set(read, [...(this.work.get(read) ?? []), work]);
    this.hasWork = true;
  }

  /** For each accepted task that has notes, an earlier driver's too. */
  heard(stage: Stage, { western, hasBadRows }: InputNotes): void {
    const reads = readsOf(stage);
    if (hasBadRows) for (const read of reads) this.withBadRows.add(read);
    if (western === undefined || reads.every((read) => this.warned.has(read))) return;
    for (const read of reads) this.warned.add(read);
    this.warn(westernWarning(`text in ${western}`));
  }

  async run(last: Stage): Promise<void> {
    if (!this.hasWork) return;
    for (const read of new Set(lineageOf(last, ({ parents }) => parents).flatMap(readsOf)))
      for (const work of this.work.get(read) ?? []) await work(this.withBadRows.has(read));
  }
}

function readsOf({ fragment }: Stage): FormatOptions[] {
  return nodesOf(fragment.node).flatMap((node) =>
    node.kind === "files" ? [node.options] : node.kind === "table" ? [node.scan.options] : [],
  );
}
