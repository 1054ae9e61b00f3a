/** What stands behind a DataFrame: the call that made it, and how to work out its shape once an action needs it. */
import type { Expression, SqlText } from "../../core/api/columns/expression.ts";
import { FanwiseError, hasCode } from "../../core/errors.ts";
import type { Column } from "../../core/sql/types.ts";
import type { Label } from "../../core/stage.ts";
import { Call } from "../api/call.ts";
import type { Session } from "../session.ts";
import { describe } from "../sql/binder.ts";
import type { Binder, Frame, Relation } from "../sql/frame.ts";
import type { Derived } from "../sql/session.ts";
import { checkedExpression, type Expression as CheckedText } from "../sql/text/index.ts";
import { keysOf, printSorted, type Shape, shapeOfQuery } from "./shape.ts";

/** What a step has to work with. */
export interface Step {
  readonly binder: Binder;
  readonly label: Label;
  check(text: SqlText): Promise<CheckedText>;
  /** The columns of a query. */
  describe(sql: string): Promise<Column[]>;
}

type Check = (binder: Binder) => Promise<CheckedText>;
export type Build = (step: Step) => Promise<Shape>;

/** The node of each DataFrame. It is kept out of the class, so that users see only the API. */
export const nodes = new WeakMap<object, FrameNode>();
const shapes = new WeakMap<Build, Derived<Shape>>();
/** Errors that already name the call at fault. */
const placed = new WeakSet<object>();

export class FrameNode {
  readonly session: Session;
  readonly label: Label;
  /** The whole query. `persist` replaces it. */
  frame: Frame;
  /** A later step's shape comes from this, which `persist` also replaces. */
  private build: Build;
  private readonly own: { readonly build: Build; readonly frame: Frame };
  private readonly texts: ReadonlyMap<SqlText, Check>;
  /** There is more than one only if a guess about an input has changed. */
  private kept: Relation[] | undefined;

  /** `expressions` are all that `build` prints. The SQL in them sees the views as they are now. */
  constructor(call: Call, expressions: readonly Expression[], build: Build, frame?: Frame) {
    const { session, label } = call.on(expressions.map(({ name, formula, texts }) => [name, formula, texts]));
    const texts = expressions.flatMap((expression) => expression.texts);
    this.session = session;
    this.label = label;
    this.texts = new Map(texts.map((each) => [each, checkedExpression(session, each.text, label, true)]));
    this.build = build;
    this.frame = frame ?? this.newFrame();
    this.own = { build, frame: this.frame };
  }

  static ofFrame(call: Call, frame: Frame, qualifier?: string): FrameNode {
    const build: Build = async ({ binder }) => {
      const columns = (await binder.columnsOf(frame)).map(({ name, type }) => ({ name, type, qualifier }));
      return shapeOfQuery(await binder.sqlOf(frame), columns);
    };
    return new FrameNode(call, [], build, frame);
  }

  /** The node of a step that has this one as its input. */
  next(
    call: Call,
    expressions: readonly Expression[],
    build: (step: Step, input: Shape) => Shape | Promise<Shape>,
  ): FrameNode {
    return new FrameNode(call.on(this), expressions, async (step) =>
      build(step, await this.shape(step.binder)),
    );
  }

  shape(binder: Binder, build = this.build): Promise<Shape> {
    return binder.derive(shapes, build, async (own) => {
      const checked = new Map<SqlText, Promise<CheckedText>>();
      const step: Step = {
        binder: own,
        label: this.label,
        check: (text) => {
          if (!checked.has(text)) checked.set(text, (this.texts.get(text) as Check)(own));
          return checked.get(text) as Promise<CheckedText>;
        },
        describe: (sql) => describe(own.duck, sql),
      };
      try {
        return { ...(await build(step)), owner: this };
      } catch (error) {
        throw this.place(error);
      }
    });
  }

  persist(keep: (step: Step, input: Shape, made: (relation: Relation) => Relation) => Promise<Shape>): void {
    if (this.kept) return;
    const kept = (this.kept = [] as Relation[]);
    this.build = async (step) =>
      keep(step, await this.shape(step.binder, this.own.build), (relation) => kept[kept.push(relation) - 1]);
    this.frame = this.newFrame();
  }

  /** Gives what had been kept. */
  unpersist(): readonly Relation[] {
    const { kept = [] } = this;
    this.kept = undefined;
    ({ build: this.build, frame: this.frame } = this.own);
    return kept;
  }

  private newFrame(): Frame {
    const sql = async (binder: Binder): Promise<string> => {
      const shape = await this.shape(binder);
      if (shape.fields.length > 0)
        return printSorted(
          shape,
          keysOf(shape.fields),
          shape.fields.map(({ name }) => name),
        );
      throw this.place(new FanwiseError("BAD_ARGUMENT", "No column is left. Keep at least one."));
    };
    return { label: this.label, sql };
  }

  /** A fault shows when an action runs, which may be far from the call that has it. */
  private place(error: unknown): unknown {
    if (!hasCode(error, "SQL_ERROR", "BAD_ARGUMENT") || placed.has(error)) return error;
    const { name, site } = this.label;
    const at = site === undefined ? "" : ` at ${this.session.shipper.origins.sources.place(site)}`;
    const made = new FanwiseError(error.code, `${error.message.trimEnd()}\n  in ${name}${at}`, {
      cause: error.cause,
    });
    placed.add(made);
    return made;
  }
}

/** Starts a call of one of a DataFrame's methods. */
export function begin(frame: object, name: string): [Call, FrameNode] {
  const node = nodes.get(frame);
  if (node) return [new Call(node.session, name).on(node), node];
  throw new FanwiseError("BAD_ARGUMENT", `${name} was called apart from its DataFrame. Write df.${name}(…).`);
}

export function nodeOf(call: Call, other: unknown): FrameNode {
  const node = nodes.get(other as object);
  call.expect(node, "a DataFrame", other);
  if (node.session !== call.session)
    throw call.error("was given a DataFrame of another run. Write it there, and read it here.");
  call.on(node);
  return node;
}
