/** Parsing and scope analysis, in the one way that shipping needs them. */
import { type AnyNode, type Options, parse, type Program } from "acorn";
import { analyze, type Reference, type ScopeManager } from "eslint-scope";

export interface Parsed {
  readonly program: Program;
  readonly scopes: ScopeManager;
}

export function parseWithScopes(source: string, options: Partial<Options> = {}): Parsed {
  const program = parse(source, { ecmaVersion: "latest", ranges: true, ...options });
  const scopes = analyze(program as Parameters<typeof analyze>[0], {
    ecmaVersion: 2024,
    // As a module, names at the top level are resolved like any others.
    sourceType: "module",
    optimistic: true,
    fallback: "iteration",
  });
  return { program, scopes };
}

export function nodeOf(reference: Reference): AnyNode & { name: string } {
  return reference.identifier as unknown as AnyNode & { name: string };
}

export function holds(outer: { start: number; end: number }, offset: number): boolean {
  return outer.start <= offset && offset < outer.end;
}

/** Visits every node, with its ancestors from the root down. */
export function walk(
  node: AnyNode,
  visit: (node: AnyNode, ancestors: readonly AnyNode[]) => void,
  ancestors: AnyNode[] = [],
): void {
  visit(node, ancestors);
  ancestors.push(node);
  for (const child of Object.values(node).flat() as (AnyNode | null)[]) {
    if (typeof child?.type === "string") walk(child, visit, ancestors);
  }
  ancestors.pop();
}

/** Text of the same length and lines that says nothing but `start`. */
export function blanked(text: string, start = ""): string {
  const blank = text.replace(/[^\n]/g, " ");
  return start + blank.replace(new RegExp(`^ {0,${start.length}}`), "");
}
