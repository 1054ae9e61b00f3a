/**
 * Accounts for the malformed rows that reads leave out. The tasks of a query cannot: they run again, overlap, stop
 * early and are cut anew for each action. So a read with such rows is gone through once more, to count them, and they
 * are set aside by a write like any other, which takes effect once.
 */
import { digest } from "../../core/digest.ts";
import { FanwiseError } from "../../core/errors.ts";
import { joinUrl, toUrl } from "../../core/store/url.ts";
import { checkSaveStartsNothing } from "../../core/triggers/watch.ts";
import { Action } from "../action.ts";
import { checkTarget, filesOf, perform } from "../api/save.ts";
import { Write } from "../catalog/write.ts";
import type { Fragment } from "../plan/fragment.ts";
import { plural } from "../report/progress.ts";
import type { BadRowsReport } from "../report/report.ts";
import type { Session } from "../session.ts";
import type { Account, ReadWithBadRows } from "./bad-rows-option.ts";

/** Starts the ids of the journal's entries, by which a resumed run knows of reads that it does not repeat. */
const JOURNAL_PREFIX = "bad rows ";

export class BadRowsLedger {
  private readonly session: Session;
  private readonly accounts = new Map<string, Account>();
  /** The folders that this run saves to, and the `saveTo` of each folder that it sets rows aside in. */
  private readonly outputs = new Set<string>();
  private readonly asides = new Map<string, string>();

  constructor(session: Session) {
    this.session = session;
    for (const [id, entry] of session.journal?.past.seen ?? [])
      if (id.startsWith(JOURNAL_PREFIX) && entry.kind === "seen")
        session.recorder.badRows.set(id, entry.value as BadRowsReport);
  }

  /** `identity` holds the format, the options and the versions of the files. Reads that share it share the account. */
  accountOf(read: ReadWithBadRows, identity: unknown): Account {
    const key = digest(JSON.stringify([identity, read.saveTo])).slice(0, 12);
    const folder = read.saveTo === undefined ? undefined : this.folderOf(read, read.saveTo, key);
    if (!this.accounts.has(key)) this.accounts.set(key, this.open(read, key, folder));
    return this.accounts.get(key) as Account;
  }

  /** For each save, before it starts. */
  noteOutput(output: string): void {
    for (const [folder, root] of this.asides) if (isDataOf(folder, output)) throw inOutputError(root, output);
    this.outputs.add(output);
  }

  private open(read: ReadWithBadRows, key: string, folder: string | undefined): Account {
    const { session } = this;
    const { recorder, journal } = session;
    const id = JOURNAL_PREFIX + key;
    const note = (facts: Partial<BadRowsReport>): void => {
      const before = recorder.badRows.get(id);
      const value = { paths: [...read.paths], ...before, ...facts } as BadRowsReport;
      if (JSON.stringify(value) === JSON.stringify(before)) return;
      recorder.badRows.set(id, value);
      journal?.add({ kind: "seen", id, value });
    };
    // The name makes its id in the journal, which must not depend on the action that came to it first.
    const step = <R>(name: string): ((work: (action: Action) => Promise<R>) => Promise<R>) => {
      let done: Promise<R> | undefined;
      return (work) => {
        if (done) return done;
        const action = new Action(session, { name: `${name} (${key})`, site: read.label.site });
        done = work(action).finally(() => action.release());
        // A later action may try again.
        done.catch(() => (done = undefined));
        return done;
      };
    };
    const [census, saving] = [step<unknown[]>("count bad rows"), step<void>("set aside bad rows")];
    const save = async (
      action: Action,
      rows: (action: Action) => Promise<Fragment>,
      folder: string,
    ): Promise<void> => {
      const write = new Write(session.store, folder, "jsonLines", "ignore");
      await perform(action, write, async () => {
        const { commitId } = write;
        const output = { kind: "files", format: "jsonLines", options: {}, folder, commitId } as const;
        const stage = action.close(await rows(action), output, action.label);
        return { staged: filesOf(stage, await action.run(stage)) };
      });
      note({ savedTo: folder });
    };
    let isTold = false;
    return {
      setsAside: folder !== undefined,
      census: (fragment) =>
        census((action) => action.survey(fragment, { ...read.label, name: "count bad rows" })),
      found(count, first) {
        note({ count, first });
        const [rows, place] = [
          plural(count, "bad row"),
          `${first.file}, line ${first.line}, ${first.reason}.`,
        ];
        const deed = folder === undefined ? `Skipping ${rows}` : `Setting aside ${rows} in ${folder}`;
        if (!isTold) recorder.observer.warn?.(`${deed}. ${place}`);
        isTold = true;
      },
      setAside: async (rows) =>
        folder === undefined ? undefined : saving((action) => save(action, rows, folder)),
    };
  }

  private folderOf({ paths, cwd }: ReadWithBadRows, saveTo: string, key: string): string {
    const { session } = this;
    const root = toUrl(saveTo, cwd);
    const folder = joinUrl(root, `run=${session.run.id}`, key);
    const input = paths.map((path) => toUrl(path, cwd)).find((input) => isDataOf(folder, input));
    if (input !== undefined) {
      throw new FanwiseError(
        "BAD_OPTION",
        `The option badRows saves to ${root}, which lies in the input ${input}, so the next run would read those rows ` +
          "as data. Choose a folder outside it, or one whose name starts with _.",
      );
    }
    const output = [...this.outputs].find((output) => isDataOf(folder, output));
    if (output !== undefined) {
      // The remedy may be to save elsewhere.
      this.outputs.delete(output);
      throw inOutputError(root, output);
    }
    checkTarget(session, folder, "ignore");
    checkSaveStartsNothing(session.run.trigger, folder, ".jsonl");
    this.asides.set(folder, root);
    return folder;
  }
}

/** Whether a read of `outer` finds the files in `folder`, and an overwrite deletes them. */
function isDataOf(folder: string, outer: string): boolean {
  const prefix = joinUrl(outer, "x").slice(0, -1);
  return folder.startsWith(prefix) && !/(^|\/)[_.]/.test(folder.slice(prefix.length));
}

function inOutputError(root: string, output: string): FanwiseError {
  return new FanwiseError(
    "BAD_OPTION",
    `The option badRows saves to ${root}, which lies in the output ${output}, so those rows would be read as its ` +
      "data, or deleted by an overwrite. Choose a folder outside it, or one whose name starts with _.",
  );
}
