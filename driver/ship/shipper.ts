import { encodeFrame } from "../../core/blocks/frames.ts";
import { API_CLASSES } from "../../core/code/api-classes.ts";
import type { BundleRef, Captured, Payload } from "../../core/code/closure.ts";
import { RecordTooLargeError } from "../../core/codec/batch.ts";
import type { Classes } from "../../core/codec/tags.ts";
import { hasCode } from "../../core/errors.ts";
import { PAYLOAD_BYTES_MAX } from "../../core/limits.ts";
import type { Label } from "../../core/stage.ts";
import { Capture, type CaptureEnv, type Lessons } from "./capture.ts";
import { finishCells } from "./cells.ts";
import { ClassTable } from "./class-table.ts";
import { checkNoSecret } from "./no-secrets.ts";
import type { Origins } from "./origins.ts";
import { type PayloadStore, payloadTooLarge } from "./payload-store.ts";

/** The job's classes by id, each captured on its own at one moment. */
export type ClassCaptures = ReadonlyMap<string, Captured>;

/** Freezes the user's callbacks and values, as they are now, in the form that tasks revive. */
export class Shipper implements CaptureEnv {
  readonly origins: Origins;
  readonly classes: ClassTable;
  readonly payloads: PayloadStore;
  private readonly identities = new WeakMap<object, number>();
  private readonly symbols = new Map<object, number>();
  private readonly occurrences = new Map<string, number>();
  private readonly classesByCapture = new WeakMap<Captured, ClassCaptures>();
  /** Those that have been sent to tasks, so that records may be their instances. */
  private readonly shippedClasses = new Set<object>();
  private nextIdentity = 0;
  private bundle: BundleRef | undefined;

  constructor(origins: Origins, payloads: PayloadStore) {
    this.origins = origins;
    this.classes = new ClassTable(origins);
    this.payloads = payloads;
  }

  capture(value: unknown, label: Label): Captured {
    const { captured, classes } = this.captureAlone(value, label, this.shippedClasses);
    this.classesByCapture.set(captured, this.captureClasses(classes, label));
    return captured;
  }

  /** The classes whose instances a capture holds or can make. */
  classesOf(captured: Captured): ClassCaptures {
    return this.classesByCapture.get(captured) ?? new Map();
  }

  captureClasses(classes: ReadonlyMap<string, object>, label: Label): ClassCaptures {
    for (const constructor of classes.values()) this.shippedClasses.add(constructor);
    return new Map(
      [...classes].map(([id, constructor]) => [id, this.captureAlone(constructor, label).captured]),
    );
  }

  /** Encodes batches of records. Adds the classes of their instances to `found`. `what` names them in an error. */
  encode(
    batches: Iterable<readonly unknown[]>,
    found: Map<string, object>,
    what: () => string,
    remedy?: string,
  ): Payload {
    const classes: Classes = {
      prototypeOf: (id) => this.classes.prototypeOf(id),
      idOf: (prototype) => {
        const id = this.classes.idOf(prototype);
        if (id !== undefined && !API_CLASSES.has(id)) found.set(id, prototype.constructor);
        return id;
      },
    };
    const frames: Buffer[] = [];
    let bytes = 0;
    try {
      for (const batch of batches) {
        frames.push(encodeFrame(batch, classes));
        if ((bytes += frames[frames.length - 1].length) > PAYLOAD_BYTES_MAX)
          throw payloadTooLarge(what(), remedy);
      }
    } catch (error) {
      throw error instanceof RecordTooLargeError ? payloadTooLarge(what(), remedy) : error;
    }
    for (const frame of frames) checkNoSecret(frame, what);
    return this.payloads.add(frames.length === 1 ? frames[0] : Buffer.concat(frames), what);
  }

  /** A call's name and line, for a message. */
  placeOf({ name, site }: Label): string {
    return site === undefined ? name : `${name} at ${this.origins.sources.place(site)}`;
  }

  identityOf(value: object | symbol): number {
    const table = typeof value === "symbol" ? this.symbols : this.identities;
    if (!table.has(value as object)) table.set(value as object, this.nextIdentity++);
    return table.get(value as object) as number;
  }

  private captureAlone(
    value: unknown,
    label: Label,
    knownClasses?: Iterable<object>,
  ): { captured: Captured; classes: Map<string, object> } {
    const { capture, root } = this.take(value, label, knownClasses);
    const cells = finishCells(capture.drafts, this.origins.job?.bundle.script);
    const { digest } = cells[root];
    const occurrence = this.occurrences.get(digest) ?? 0;
    this.occurrences.set(digest, occurrence + 1);
    const bundle = cells.some(({ kind }) => kind === "bundle") ? this.bundleRef() : undefined;
    return {
      captured: { kind: "captured", id: `${digest}-${occurrence}`, cells, root, bundle },
      classes: capture.classes,
    };
  }

  /**
   * Objects travel whole if they can. Failing that, one of which a function only reads some members, such as a
   * CommonJS module or a bag of settings, travels as those members, unless something else needs all of it.
   */
  private take(
    value: unknown,
    label: Label,
    knownClasses?: Iterable<object>,
  ): { capture: Capture; root: number } {
    const lessons: Lessons = { trims: false, keptWhole: new Set() };
    for (;;) {
      const capture = new Capture(this, label, lessons);
      try {
        const root = capture.take(value, knownClasses);
        const split = capture.split();
        if (split.length === 0) return { capture, root };
        for (const object of split) lessons.keptWhole.add(object);
      } catch (error) {
        if (lessons.trims || !hasCode(error, "CANNOT_CAPTURE")) throw error;
        lessons.trims = true;
      }
    }
  }

  private bundleRef(): BundleRef | undefined {
    const bundle = this.origins.job?.bundle;
    if (bundle === undefined) return undefined;
    const { source, script } = bundle;
    return (this.bundle ??= {
      script,
      payload: this.payloads.add(Buffer.from(source), () => "The job's bundle", 0),
    });
  }
}

/** The same for two captures of the same code and values, in any run. */
export function contentDigest({ cells, root }: Captured): string {
  return cells[root].digest;
}
