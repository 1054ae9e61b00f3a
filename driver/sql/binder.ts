import type { Duck } from "../../core/duck/engine.ts";
import { asSqlError } from "../../core/duck/errors.ts";
import { FanwiseError } from "../../core/errors.ts";
import { foldName, quoteName } from "../../core/sql/text.ts";
import type { Column } from "../../core/sql/types.ts";
import type { Action } from "../action.ts";
import type { Binder, Frame, Relation } from "./frame.ts";
import { settleAll } from "./guesses.ts";
import { inferColumns } from "./infer-columns.ts";
import type { Derived, SqlSession, StandIn } from "./session.ts";

type RowsOf = (binder: ActionBinder, frame: Frame) => Promise<Record<string, unknown>[]>;

/** Binds frames for one action, and notes which files the outcome rests on. */
export class ActionBinder implements Binder {
  readonly action: Action;
  readonly duck: Duck;
  readonly sql: SqlSession;
  readonly basis: Derived<unknown>["basis"] = new Map();
  private readonly run: RowsOf;

  constructor(action: Action, duck: Duck, run: RowsOf) {
    this.action = action;
    this.duck = duck;
    this.sql = action.session.sql;
    this.run = run;
  }

  sqlOf(frame: Frame): Promise<string> {
    return this.derive(this.sql.texts, frame, (binder) => frame.sql(binder));
  }

  columnsOf(frame: Frame): Promise<readonly Column[]> {
    return this.derive(this.sql.columns, frame, async (binder) => {
      const sql = await binder.sqlOf(frame);
      const [columns, names] = [await describe(this.duck, sql), await this.duck.namesOf(sql)];
      return columns.map(({ type }, at) => ({ name: names[at], type }));
    });
  }

  async settledColumnsOf(frame: Frame): Promise<readonly Column[]> {
    await settleAll(
      this,
      () => this.columnsOf(frame),
      (source) => !source.hasSureColumns,
    );
    return this.columnsOf(frame);
  }

  async tableOf(relation: Relation): Promise<string> {
    return (await this.derive(this.sql.standIns, relation, (binder) => binder.standIn(relation))).name;
  }

  rowsOf(frame: Frame): Promise<Record<string, unknown>[]> {
    return this.run(this, frame);
  }

  /** Works a thing out once, and again only if a guess that it rested on has been replaced. */
  async derive<Key extends object, T>(
    cache: WeakMap<Key, Derived<T>>,
    key: Key,
    make: (binder: ActionBinder) => Promise<T>,
  ): Promise<T> {
    let derived = cache.get(key);
    if (!derived || [...derived.basis].some(([files, source]) => this.sql.sources.get(files) !== source)) {
      const binder = new ActionBinder(this.action, this.duck, this.run);
      // Waiting first keeps a long chain of frames off the call stack.
      derived = { value: Promise.resolve(binder).then(make), basis: binder.basis };
      cache.set(key, derived);
      derived.value.catch(() => cache.get(key) === derived && cache.delete(key));
    }
    try {
      return await derived.value;
    } finally {
      for (const [files, source] of derived.basis) this.basis.set(files, source);
    }
  }

  private async standIn(relation: Relation): Promise<StandIn> {
    const standIn = { name: this.duck.newName(), relation, ...(await this.shapeOf(relation)) };
    if (standIn.columns.length === 0) {
      throw new FanwiseError(
        "BAD_INPUT",
        `${relation.label.name} found no columns in its input. Give it a schema.`,
      );
    }
    const columns = standIn.columns.map(({ name, type }) => `${quoteName(name)} ${storable(type)}`);
    await this.duck.run(`CREATE TABLE ${standIn.name} (${columns.join(", ")})`).catch((error: unknown) => {
      throw asSqlError(error);
    });
    this.sql.standInsByName.set(standIn.name, standIn);
    return standIn;
  }

  private async shapeOf(relation: Relation): Promise<Pick<StandIn, "columns" | "source">> {
    if (relation.kind === "files") {
      const opening = this.sql.sourceOf(relation);
      const source = await opening;
      this.basis.set(relation, opening);
      return { source, columns: source.columns };
    }
    if (relation.kind !== "records") {
      const columns = withDistinctNames(await this.columnsOf(relation.input));
      return { columns: columns.map(({ name, type }) => ({ name, type: storable(type) })) };
    }
    const { action } = this;
    const { columns, plan, label } = relation;
    return { columns: columns ?? (await inferColumns(await action.fragmentOf(plan), action.survey, label)) };
  }
}

export async function describe(duck: Duck, sql: string): Promise<Column[]> {
  try {
    const rows = await duck.all<[string, string]>(`DESCRIBE ${sql}`);
    return rows.map(([name, type]) => ({ name, type }));
  } catch (error) {
    throw asSqlError(error);
  }
}

/** A name that repeats, also in another case, gets a suffix, as DuckDB gives it in a subquery. */
export function withDistinctNames(columns: readonly Column[]): Column[] {
  const taken = new Set<string>();
  return columns.map(({ name, type }) => {
    let distinct = name;
    for (let suffix = 1; taken.has(foldName(distinct)); suffix++) distinct = `${name}_${suffix}`;
    taken.add(foldName(distinct));
    return { name: distinct, type };
  });
}

/** A table cannot have a column of the type of a bare `NULL`. */
function storable(type: string): string {
  return type.replace(/(?<=^|[( ])"NULL"(?=$|[,)[])/g, "INTEGER");
}
