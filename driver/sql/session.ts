/** What a run knows of its DataFrames. */
import { randomBytes } from "node:crypto";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Duck } from "../../core/duck/engine.ts";
import { DRIVER_DUCK_MEMORY_MB } from "../../core/limits.ts";
import type { Column } from "../../core/sql/types.ts";
import type { ScanEnv } from "../plan/scan.ts";
import type { Frame, Relation } from "./frame.ts";
import type { Op } from "./plan/op.ts";
import { openSource } from "./sources/open.ts";
import type { TableSource } from "./sources/source.ts";

export type Files = Relation & { readonly kind: "files" };

/** Something worked out from the columns of files. It is void once one of them has been settled anew. */
export interface Derived<T> {
  readonly value: Promise<T>;
  readonly basis: Map<Files, Promise<TableSource>>;
}

/** An empty table with a relation's columns, against which queries are bound. */
export interface StandIn {
  readonly name: string;
  readonly relation: Relation;
  readonly columns: readonly Column[];
  readonly source?: TableSource;
}

export interface Ranges {
  readonly count: number;
  /** In hexadecimal, which sorts as the bytes do. */
  readonly bounds: readonly string[];
}

export class SqlSession {
  readonly env: ScanEnv;
  readonly texts = new WeakMap<Frame, Derived<string>>();
  readonly columns = new WeakMap<Frame, Derived<readonly Column[]>>();
  readonly standIns = new WeakMap<Relation, Derived<StandIn>>();
  /** Of what must give the same rows to every action, though it asks for the time. */
  readonly plans = new WeakMap<object, Derived<Op>>();
  readonly standInsByName = new Map<string, StandIn>();
  readonly sources = new WeakMap<Files, Promise<TableSource>>();
  /** Of each sort, by the fingerprint of its sample. */
  readonly ranges = new Map<string, Ranges>();
  /** Rows that were counted for the planner's sake, by the fingerprint of the count. */
  readonly counts = new Map<string, number>();
  readonly unpersisted = new WeakSet<Relation>();
  private readonly numbers = new WeakMap<object, number>();
  private readonly onOpen: () => void;
  private count = 0;
  private opened: Promise<Duck> | undefined;

  /** `onOpen` is called once, when the run first needs DuckDB. */
  constructor(env: ScanEnv, onOpen: () => void) {
    this.onOpen = onOpen;
    this.env = env;
  }

  duck(): Promise<Duck> {
    return (this.opened ??= (async () => {
      this.onOpen();
      const folder = join(tmpdir(), `fanwise-sql-${randomBytes(6).toString("hex")}`);
      const duck = await Duck.open(folder, DRIVER_DUCK_MEMORY_MB);
      await duck.confine();
      return duck;
    })());
  }

  sourceOf(files: Files): Promise<TableSource> {
    let source = this.sources.get(files);
    if (source === undefined) {
      source = this.duck().then((duck) => openSource(files.read, { ...this.env, duck }));
      this.sources.set(files, source);
      // A later action may try again.
      source.catch(() => this.sources.delete(files));
    }
    return source;
  }

  /** The same for one object, and different for any other. */
  numberOf(key: object): number {
    if (!this.numbers.has(key)) this.numbers.set(key, this.count++);
    return this.numbers.get(key) as number;
  }

  async close(): Promise<void> {
    await this.opened?.then(
      (duck) => duck.close(),
      () => undefined,
    );
  }
}
