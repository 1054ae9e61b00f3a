import { Spool } from "../spill/spool.ts";
import type { Workspace } from "../spill/workspace.ts";
import { Batcher } from "./operator.ts";

/** Gathers the values of one key after another from a sorted stream. A group need not fit in memory. */
export class GroupBuilder {
  private readonly workspace: Workspace;
  private readonly batcher = new Batcher();
  private spool: Spool | undefined;

  constructor(workspace: Workspace) {
    this.workspace = workspace;
  }

  /** Whether the group has outgrown one batch. Such a group should be passed on at once. */
  get isLarge(): boolean {
    return this.spool !== undefined;
  }

  push(value: unknown): void {
    if (this.batcher.push(value)) (this.spool ??= new Spool(this.workspace)).add(this.batcher.take());
  }

  /** The group so far. The next value starts another. */
  finish(): Iterable<unknown> {
    const { spool } = this;
    if (spool === undefined) return this.batcher.take();
    for (const batch of this.batcher.rest()) spool.add(batch);
    this.spool = undefined;
    return spool.finish();
  }
}
