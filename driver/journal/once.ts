/** `fw.once`: a value that is made once in a run, whatever number of drivers the run has. */
import { decodeFrame, encodeFrame } from "../../core/blocks/frames.ts";
import type { Classes } from "../../core/codec/tags.ts";
import { messageOf } from "../../core/errors.ts";
import { secretIn } from "../../core/logs/secrets.ts";
import type { Session } from "../session.ts";
import { nameOfClassId } from "../ship/class-table.ts";
import type { OnceEntry } from "./entries.ts";
import type { Journal } from "./journal.ts";
import { actionOf } from "./past.ts";

export class Once {
  private readonly session: Session;
  private readonly values = new Map<string, unknown>();

  constructor(session: Session) {
    this.session = session;
  }

  get<T>(name: string, make: () => T): T {
    if (!this.values.has(name)) {
      const { journal } = this.session;
      const made = journal ? this.journalled(journal, name, make) : make();
      const forget = (error: unknown): never => {
        this.values.delete(name);
        throw error;
      };
      this.values.set(name, made instanceof Promise ? made.catch(forget) : made);
    }
    return this.values.get(name) as T;
  }

  private journalled(journal: Journal, name: string, make: () => unknown): unknown {
    const known = journal.past.once.get(name);
    if (known) {
      this.countSkipped(journal, name);
      const [value] = decodeFrame(Buffer.from(known.frame, "base64"), this.classes());
      return known.isPromise ? journal.turnOf(name).then(() => value) : value;
    }
    const { scope } = journal.marks;
    const made = journal.marks.within(name, make);
    if (!(made instanceof Promise)) {
      this.keep(journal, { name, isPromise: false }, made);
      return made;
    }
    return made.then(async (value: unknown) => {
      this.keep(journal, { name, isPromise: true, scope }, value);
      await journal.sync();
      return value;
    });
  }

  private keep(journal: Journal, entry: Omit<OnceEntry, "kind" | "frame">, value: unknown): void {
    let frame: string;
    try {
      const bytes = encodeFrame([value], this.session.shipper.classes);
      const secret = secretIn(bytes);
      if (secret !== undefined) throw new Error(`It holds ${secret}. Call secret() outside fw.once.`);
      frame = bytes.toString("base64");
    } catch (error) {
      return this.session.recorder.observer.warn?.(
        `The value of fw.once(${JSON.stringify(entry.name)}) cannot be stored, so a resumed run would make it again. ${messageOf(error)}`,
      );
    }
    journal.addBeforeActions({ kind: "once", ...entry, frame });
  }

  /** The function is not called again, but what its actions added to accumulators stands. */
  private countSkipped({ past, attempts }: Journal, name: string): void {
    const skipped = [...past.begun.values()].filter(({ scope }) => scope?.includes(name));
    const actions = new Set(skipped.map(({ id }) => actionOf(id)));
    attempts.credit(this.session.executor.totals, (job) => actions.has(actionOf(job)));
  }

  /** This driver may not have met a value's classes yet. */
  private classes(): Classes {
    const { classes } = this.session.shipper;
    return {
      idOf: (prototype) => classes.idOf(prototype),
      prototypeOf: (id) =>
        (classes.findByName(nameOfClassId(id)) as { prototype?: object } | undefined)?.prototype ??
        classes.prototypeOf(id),
    };
  }
}
