/** Finds args that look mistyped. It goes by the job's source, since callbacks read args where the driver cannot see. */
import type { AnyNode, Pattern } from "acorn";
import type { Bundle } from "./bundle/bundle.ts";
import type { Args, Job } from "./job.ts";
import { parseWithScopes, walk } from "./ship/syntax.ts";
import { nearest } from "./suggest.ts";

interface Reads {
  readonly names: Set<string>;
  /** The object itself goes elsewhere, or is read by a computed name. */
  escapes: boolean;
}

/** A warning for each arg that the job never reads, while it reads a like-named one that was not given. */
export function mistypedArgs(body: Job, bundle: Bundle, args: Args): string[] {
  const given = Object.keys(args);
  const reads = given.length === 0 ? undefined : readsOf(String(body));
  if (reads === undefined) return [];
  const source = reads.escapes ? ownSourceOf(bundle) : "";
  const words = new Set(source.match(/[\w$-]+/g));
  const byHelpers = [...source.matchAll(/\bargs\d*\.([\w$]+)/g)].map(([, name]) => name);
  const missing = [...reads.names, ...byHelpers].filter((name) => !Object.hasOwn(args, name));
  return given.flatMap((name) => {
    const near = reads.names.has(name) || words.has(name) ? undefined : nearest(name, missing);
    return near === undefined ? [] : `The job never reads the arg ${name}. Did you mean ${near}?`;
  });
}

function readsOf(source: string): Reads | undefined {
  let parsed;
  try {
    parsed = parseWithScopes(`(${source})`);
  } catch {
    // A method, or a bound function.
    return undefined;
  }
  const { program, scopes } = parsed;
  const scope = scopes.scopes.find(({ type }) => type === "function");
  const parameter = (scope?.block as { params: Pattern[] } | undefined)?.params[1];
  const reads: Reads = { names: new Set(), escapes: parameter === undefined };
  if (parameter?.type !== "Identifier") {
    if (parameter) addPattern(parameter, reads);
    return reads;
  }
  const uses = new Set<unknown>(
    scope?.set.get(parameter.name)?.references.map(({ identifier }) => identifier),
  );
  walk(program, (node, ancestors) => {
    const parent = ancestors.at(-1);
    if (!uses.has(node)) return;
    if (parent?.type === "MemberExpression" && parent.object === node)
      addKey(parent.property, parent.computed, reads);
    else if (parent?.type === "VariableDeclarator") addPattern(parent.id, reads);
    else reads.escapes = true;
  });
  return reads;
}

function addPattern(pattern: Pattern, reads: Reads): void {
  if (pattern.type !== "ObjectPattern") return void (reads.escapes = true);
  for (const property of pattern.properties) {
    if (property.type === "Property") addKey(property.key, property.computed, reads);
    else reads.escapes = true;
  }
}

function addKey(key: AnyNode, isComputed: boolean, reads: Reads): void {
  if (key.type === "Literal") reads.names.add(String(key.value));
  else if (key.type === "Identifier" && !isComputed) reads.names.add(key.name);
  else reads.escapes = true;
}

function ownSourceOf({ source, regions }: Bundle): string {
  const lines = source.split("\n");
  return regions
    .flatMap(({ line, isLibrary }, at) => (isLibrary ? [] : lines.slice(line, regions[at + 1]?.line)))
    .join("\n");
}
