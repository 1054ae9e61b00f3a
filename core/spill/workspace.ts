import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Classes } from "../codec/tags.ts";
import { Memory } from "./memory.ts";
import { SpillFile } from "./spill-file.ts";

/** What an operator needs to hold records: one task's memory budget, its folder, and the job's classes. */
export class Workspace {
  readonly memory: Memory;
  readonly classes: Classes;
  spilledBytes = 0;
  /** Keys come out sorted, as they do after a spill, whether or not they fit. */
  sortsKeys = false;
  private readonly folder: string;
  private files = 0;

  constructor(folder: string, budgetBytes: number, classes: Classes) {
    this.folder = folder;
    this.memory = new Memory(budgetBytes);
    this.classes = classes;
  }

  newFile(): SpillFile {
    if (this.files === 0) mkdirSync(this.folder, { recursive: true });
    return new SpillFile(join(this.folder, String(this.files++)), (bytes) => (this.spilledBytes += bytes));
  }

  remove(): void {
    if (this.files > 0) rmSync(this.folder, { recursive: true, force: true });
  }
}
