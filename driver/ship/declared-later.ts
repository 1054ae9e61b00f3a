import type { AnyNode } from "acorn";
import { type Position, sourceOfScript } from "./inspector.ts";
import { type Parsed, parseWithScopes } from "./syntax.ts";

interface Point {
  readonly line: number;
  readonly column: number;
}

const scripts = new Map<string, Parsed | undefined>();

/**
 * The inspector shows a variable whose declaration has not yet run as `undefined`. This tells the two apart:
 * it is so if the function that declares it has yet to pass the declaration. `calls` are those under way in the
 * same script as `position`, innermost first, and count from 1.
 */
export function isDeclaredLater(
  name: string,
  position: Position,
  calls: readonly Point[],
  parsed = parseScript(position.scriptId),
): boolean {
  const scopes = parsed?.scopes.scopes ?? [];
  const start = { line: position.line + 1, column: position.column };
  const variable = scopes
    .filter(({ block }) => encloses(block as AnyNode, start))
    .findLast((scope) => scope.set.has(name))
    ?.set.get(name);
  const declaration = variable?.defs[0]?.node as AnyNode | undefined;
  if (!declaration?.loc || (declaration.type === "VariableDeclarator" && !declaration.init)) return false;
  const call = calls.find(
    (point) =>
      scopes.findLast(({ block }) => encloses(block as AnyNode, point))?.variableScope ===
      variable?.scope.variableScope,
  );
  return call !== undefined && isBefore(call, declaration.loc.end);
}

function encloses({ loc }: AnyNode, point: Point): boolean {
  return loc != null && isBefore(loc.start, point) && isBefore(point, loc.end);
}

function isBefore(a: Point, b: Point): boolean {
  return (a.line - b.line || a.column - b.column) < 0;
}

function parseScript(scriptId: string): Parsed | undefined {
  if (scripts.has(scriptId)) return scripts.get(scriptId);
  const source = sourceOfScript(scriptId);
  let parsed: Parsed | undefined;
  for (const sourceType of ["module", "script"] as const) {
    try {
      parsed ??= parseWithScopes(source, { sourceType, locations: true, allowReturnOutsideFunction: true });
    } catch {
      // It is of the other type, or has syntax that is too new. Then `undefined` is taken at its word.
    }
  }
  scripts.set(scriptId, parsed);
  return parsed;
}
