/** Takes a write through its steps so that it takes effect once, at whichever of them a driver is killed. */
import type { Label } from "../../core/stage.ts";
import { urlsOf, type Write, type Written } from "../catalog/write.ts";
import type { WriteEntry } from "./entries.ts";
import type { Journal } from "./journal.ts";
import type { PastWrite } from "./past.ts";

export class JournalledWrite implements Pick<Write, "begin" | "commit" | "tidy"> {
  private readonly write: Write;
  private readonly journal: Journal;
  private readonly label: Label;
  private past: PastWrite | undefined;
  private readonly sealedUrls: PastWrite["sealedUrls"];
  private isDone = false;

  constructor(write: Write, journal: Journal, label: Label) {
    this.write = write;
    this.journal = journal;
    this.label = label;
    this.past = journal.past.writes.get(journal.marks.idOf(label));
    this.sealedUrls = this.past?.sealedUrls;
  }

  async begin(): Promise<boolean> {
    const { write, journal, past } = this;
    // Once it was sealed, an earlier driver may still switch the manifest. Under one id, only one switch gets through.
    if (past && (past.state !== "void" || past.sealedUrls)) write.commitId = past.commitId;
    if (past?.state === "void") {
      this.past = past.written && (await write.hasLanded()) ? { ...past, state: "sealed" } : undefined;
      if (!this.past) journal.attempts.forgetFiles(past.id);
    }
    if (this.past) {
      this.isDone = this.past.state === "done";
      return true;
    }
    if (!(await journal.sights.see(this.label, "begin", () => write.begin()))) return false;
    // Or nobody would know to discard the files that its tasks stage.
    await journal.announce(this.entry("begun"));
    return true;
  }

  async commit(written: Written): Promise<void> {
    const { write, journal, past } = this;
    if (this.isDone) return;
    await journal.sights.unlessFailed(journal.sights.idFor(this.label, "commit"), async () => {
      const sealed = past?.written;
      if (write.mode.startsWith("overwrite")) journal.reads.keep(write.folder);
      await journal.announce(this.entry("sealed", sealed ?? written));
      await (sealed && (await write.hasLanded()) ? write.finish() : write.commit(sealed ?? written));
    });
    if (this.sealedUrls) await write.sweep([...this.sealedUrls, ...urlsOf(written)]);
    this.isDone = true;
    journal.add(this.entry("done"));
  }

  async tidy(): Promise<void> {
    const { journal } = this;
    if (!this.isDone) journal.add(this.entry("dropped"));
    // The next driver publishes the files that this one's tasks have staged.
    if (await journal.flush()) await this.write.tidy();
  }

  private entry(state: WriteEntry["state"], written?: Written): WriteEntry {
    const { folder, commitId } = this.write;
    return { kind: "write", id: this.journal.marks.idOf(this.label), state, folder, commitId, written };
  }
}
