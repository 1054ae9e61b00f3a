/** What a function's source says of it: the names that it takes from outside, and whether it can travel at all. */
import type { AnyNode, CallExpression, Class, Identifier } from "acorn";
import type { Reference } from "eslint-scope";
import { SUPERCLASS } from "../../core/code/closure.ts";
import { messageOf } from "../../core/errors.ts";
import { blanked, holds, nodeOf, type Parsed, parseWithScopes, walk } from "./syntax.ts";

/** Offsets count from the start of the source. */
export interface FunctionText {
  readonly isMethod: boolean;
  readonly isClass: boolean;
  readonly hasSuperclass: boolean;
  readonly usesThis: boolean;
  /** The name of one of the instances' `#private` members, which no copy can have. */
  readonly privateMember?: string;
  readonly free: ReadonlyMap<string, readonly Use[]>;
  /** Every `member` of an `x.member` or a `{ member }` in it. */
  readonly memberNames: ReadonlySet<string>;
  /** The source without the class members that are left out of it. */
  readonly declared: string;
  /** What must change for the source to stand alone. Lines stay where they are. */
  readonly edits: readonly Edit[];
  /** Where the function's parameters start, which is the position that V8 reports. */
  readonly anchor: number;
  readonly fault?: { readonly offset: number; readonly reason: string };
}

/** One mention of a free name. */
export interface Use {
  readonly offset: number;
  readonly isWrite: boolean;
  /** The `member` of `name.member`. */
  readonly member?: string;
  readonly writesMember: boolean;
  readonly callsMember: boolean;
  /** Whether it is evaluated as the class is defined, before any captured variable has a value. */
  readonly isEarly: boolean;
  /** Set where the name, or its member, is called with one argument. */
  readonly call?: { readonly argumentEnd: number; readonly localName?: string };
}

export interface Edit {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

const texts = new Map<string, FunctionText>();

export function readFunction(source: string): FunctionText {
  let text = texts.get(source);
  if (text === undefined) texts.set(source, (text = new Reader(source).read()));
  return text;
}

export function applyEdits(source: string, edits: readonly Edit[]): string {
  return edits
    .toSorted((a, b) => b.start - a.start)
    .reduce((text, edit) => text.slice(0, edit.start) + edit.text + text.slice(edit.end), source);
}

/** Both wrappers have this length, so offsets shift alike. */
const [EXPRESSION, METHOD] = ['"use strict";( ', '"use strict";({'];
const SHIFT = METHOD.length;
const ORDINARY_FUNCTION = /^Function(Expression|Declaration)$/;

class Reader {
  private readonly source: string;
  private readonly edits: Edit[] = [];
  private readonly early: AnyNode[] = [];
  private readonly ancestorsOf = new Map<AnyNode, readonly AnyNode[]>();
  private readonly memberNames = new Set<string>();
  private fault: FunctionText["fault"];
  private privateMember: string | undefined;
  private usesThis = false;

  constructor(source: string) {
    this.source = source;
  }

  read(): FunctionText {
    const [parsed, isMethod] = this.parse();
    const statement = parsed.program.body[1];
    let root = (statement?.type === "ExpressionStatement" ? statement.expression : parsed.program) as AnyNode;
    if (root.type === "ObjectExpression" && root.properties[0].type === "Property") {
      const { computed, key, value } = root.properties[0];
      if (computed) this.replace(key, "0");
      root = value;
    }
    if (root.type === "ClassExpression") this.readClass(root);
    const declared = applyEdits(this.source, this.edits);
    walk(root, (node, ancestors) => this.visit(node, ancestors));
    const parameters =
      root.type === "FunctionExpression" ? this.source.indexOf("(", isMethod ? root.start - SHIFT : 0) : 0;
    return {
      isMethod,
      isClass: root.type === "ClassExpression",
      hasSuperclass: root.type === "ClassExpression" && Boolean(root.superClass),
      free: this.freeNames(parsed),
      memberNames: this.memberNames,
      declared,
      usesThis: this.usesThis,
      privateMember: this.privateMember,
      edits: this.edits,
      anchor: parameters,
      fault: this.fault,
    };
  }

  private parse(): [Parsed, isMethod: boolean] {
    const options = { allowSuperOutsideMethod: true, allowImportExportEverywhere: true };
    const faults: string[] = [];
    for (const text of [`${EXPRESSION}${this.source}\n)`, `${METHOD}${this.source}\n})`]) {
      try {
        return [parseWithScopes(text, options), text.startsWith(METHOD)];
      } catch (error) {
        faults.push(messageOf(error).replace(/ \(\d+:\d+\)$/, ""));
      }
    }
    const fault = faults.find((message) => !message.startsWith("Unexpected token")) ?? faults[0];
    this.fault = {
      offset: 0,
      reason: `cannot stand on its own (${fault}). Pass a function that needs only variables.`,
    };
    return [parseWithScopes(""), false];
  }

  /** Static fields and computed names were worked out on the driver. They are left out, and travel as properties. */
  private readClass(root: Class): void {
    if (root.superClass) this.replace(root.superClass, SUPERCLASS);
    for (const member of root.body.body) {
      if (member.type === "StaticBlock") {
        this.replace(member, "");
        continue;
      }
      const isField = member.type === "PropertyDefinition";
      if (member.key.type !== "PrivateIdentifier") {
        const isComputed = member.computed && !/^(Symbol\.\w+|"[^"]*")$/.test(this.textOf(member.key));
        if (isField ? member.static : isComputed) this.replace(member, ";");
        else if (member.computed) this.early.push(member.key);
      } else if (!member.static) this.privateMember ??= member.key.name;
      else if (isField && (member.value?.type !== "Literal" || this.isAssigned(member.key.name, root))) {
        this.refuse(
          member,
          `has the static field #${member.key.name}, whose value cannot be read. Drop the #.`,
        );
      }
    }
  }

  private isAssigned(privateName: string, root: Class): boolean {
    let assigned = false;
    walk(root.body, (node, ancestors) => {
      if (node.type !== "PrivateIdentifier" || node.name !== privateName) return;
      assigned ||= isAssignedTo(ancestors[ancestors.length - 1], ancestors.slice(0, -1));
    });
    return assigned;
  }

  private visit(node: AnyNode, ancestors: readonly AnyNode[]): void {
    if (this.isLeftOut(node)) return;
    const inClass = (): boolean => ancestors.some(({ type }) => type === "ClassBody");
    const hasOwnThis = (): boolean => inClass() || ancestors.some(({ type }) => ORDINARY_FUNCTION.test(type));
    const key = node.type === "MemberExpression" ? node.property : node.type === "Property" && node.key;
    if (key) this.memberNames.add(this.textOf(key).replace(/["']/g, ""));
    if (node.type === "Identifier") this.ancestorsOf.set(node, ancestors.slice(-3));
    else if (node.type === "CallExpression") this.dropNaming(node, ancestors);
    else if (node.type === "ThisExpression") {
      this.usesThis = true;
      if (hasOwnThis()) return;
      this.refuse(
        node,
        "uses `this` of the code around it. Copy what it needs into a constant, as in const { limit } = this.",
      );
    } else if (node.type === "Super" && !inClass()) {
      this.refuse(node, "uses `super` of the code around it. Pass the whole object instead.");
    } else if (
      node.type === "ImportExpression" ||
      (node.type === "MetaProperty" && node.meta.name === "import")
    ) {
      this.refuse(
        node,
        "uses `import`, which works only in a job file. Run it with `fanwise run` or run(file).",
      );
    }
  }

  /**
   * esbuild wraps each inner function in `__name(fn, "name")`, which costs a hot callback far more than its own
   * work. The function still gets the name of its variable, so the call stays only where that differs and is read.
   */
  private dropNaming(call: CallExpression, ancestors: readonly AnyNode[]): void {
    const [fn, name] = call.arguments;
    if (!/^__name\d*$/.test(this.textOf(call.callee)) || name?.type !== "Literal") return;
    const [parent, block] = ancestors.toReversed();
    const variable = fn.type === "Identifier" ? fn : parent.type === "VariableDeclarator" && parent.id;
    const known = variable && this.textOf(variable);
    const isFunction =
      fn.type.endsWith("FunctionExpression") ||
      (block?.type === "BlockStatement" &&
        block.body.some((each) => each.type === "FunctionDeclaration" && each.id.name === known));
    if (!isFunction || (known && known !== name.value && this.source.includes(`${known}.name`))) return;
    this.replace(call.callee, "");
    this.replace({ start: fn.end, end: name.end }, "");
  }

  private textOf({ start, end }: AnyNode): string {
    return this.source.slice(start - SHIFT, end - SHIFT);
  }

  private freeNames({ scopes }: Parsed): Map<string, Use[]> {
    const free = new Map<string, Use[]>();
    const references = scopes.scopes.flatMap((scope) => scope.references);
    for (const reference of scopes.globalScope?.through ?? []) {
      const node = nodeOf(reference) as Identifier;
      if (this.isLeftOut(node)) continue;
      if (node.name === "arguments" || node.name === "eval") {
        this.refuse(
          node,
          `uses \`${node.name}\`, which hides the variables that it needs. Name them instead.`,
        );
      }
      const ancestors = this.ancestorsOf.get(node) ?? [];
      const parent = ancestors.at(-1);
      const isMember =
        parent?.type === "MemberExpression" && !parent.computed && parent.property.type === "Identifier";
      const use: Use = {
        offset: node.start - SHIFT,
        isWrite: reference.isWrite(),
        member: isMember ? (parent.property as Identifier).name : undefined,
        writesMember: isMember && isAssignedTo(parent, ancestors.slice(0, -1)),
        callsMember: isMember && isCalled(parent, ancestors.at(-2)),
        isEarly: this.early.some((key) => holds(key, node.start)),
        call: callOf(isMember ? parent : node, ancestors, references),
      };
      if (!free.get(node.name)?.push(use)) free.set(node.name, [use]);
    }
    return free;
  }

  private isLeftOut(node: AnyNode): boolean {
    return this.edits.some((edit) => holds(edit, node.start - SHIFT));
  }

  private replace(node: { start: number; end: number }, text: string): void {
    const [start, end] = [node.start - SHIFT, node.end - SHIFT];
    this.edits.push({ start, end, text: blanked(this.source.slice(start, end), text) });
  }

  private refuse(node: AnyNode, reason: string): void {
    this.fault ??= { offset: node.start - SHIFT, reason };
  }
}

/** `ancestors` end with the node's parent. */
function isAssignedTo(node: AnyNode, ancestors: readonly AnyNode[]): boolean {
  const [parent, above] = ancestors.toReversed();
  if (parent === undefined) return false;
  if (parent.type === "UnaryExpression") return parent.operator === "delete";
  if (parent.type === "Property") return above?.type === "ObjectPattern" && parent.value === node;
  if (/^(UpdateExpression|ArrayPattern|RestElement)$/.test(parent.type)) return true;
  return /^(Assignment|For)/.test(parent.type) && "left" in parent && parent.left === node;
}

function isCalled(node: AnyNode, parent: AnyNode | undefined): boolean {
  if (parent?.type === "TaggedTemplateExpression") return parent.tag === node;
  return parent?.type === "CallExpression" && parent.callee === node;
}

/** Compilers write a call of an import as `(0, module.name)(…)`. */
function callOf(
  callee: AnyNode,
  ancestors: readonly AnyNode[],
  references: readonly Reference[],
): Use["call"] {
  const call = ancestors.findLast((node) => node.type === "CallExpression");
  if (call?.arguments.length !== 1) return undefined;
  if ((call.callee.type === "SequenceExpression" ? call.callee.expressions.at(-1) : call.callee) !== callee)
    return undefined;
  const [argument] = call.arguments;
  const local = references.find((reference) => {
    const declared = reference.resolved?.defs[0];
    if (declared === undefined || declared.type === "FunctionName") return false;
    return holds(argument, nodeOf(reference).start) && !holds(argument, (declared.name as Identifier).start);
  });
  return { argumentEnd: argument.end - SHIFT, localName: local && nodeOf(local).name };
}
