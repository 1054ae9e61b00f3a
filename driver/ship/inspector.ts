/** Asks V8 what JavaScript hides: the variables that a function closes over, and where it was written. */
import { type Debugger, type Runtime, Session } from "node:inspector";
import { runInThisContext } from "node:vm";
import { invariant } from "../../core/errors.ts";

/** Counted from 0. */
export interface Position {
  readonly scriptId: string;
  readonly line: number;
  readonly column: number;
}

export type Internals =
  /** `scopes` runs from the innermost outwards, and leaves out the global object. */
  | {
      readonly kind: "written";
      readonly position: Position;
      readonly scopes: readonly Record<string, unknown>[];
    }
  | {
      readonly kind: "bound";
      readonly target: unknown;
      readonly self: unknown;
      readonly args: readonly unknown[];
    }
  | { readonly kind: "native" };

export interface ScriptInfo {
  readonly id: string;
  readonly url: string;
  readonly sourceMapUrl?: string;
}

const GROUP = "fanwise";
/** Values pass between this code and the inspector through here. */
const hatch: { value?: unknown } = {};
let connection: { session: Session; hatchId: string } | undefined;

export function internalsOf(fn: object): Internals {
  return inspect(fn, ({ internalProperties = [] }) => {
    const find = (name: string): Runtime.RemoteObject | undefined =>
      internalProperties.find((property) => property.name === `[[${name}]]`)?.value;
    const [target, location] = [find("TargetFunction"), find("FunctionLocation")];
    if (target) {
      const args = fetch(find("BoundArgs")) as unknown[];
      return { kind: "bound", target: fetch(target), self: fetch(find("BoundThis")), args };
    }
    if (!location) return { kind: "native" };
    const { scriptId, lineNumber, columnNumber } = location.value as Required<Debugger.Location>;
    const all = Array.from(
      fetch(find("Scopes")) as ArrayLike<{ description: string; object: Record<string, unknown> }>,
    );
    const scopes = all.filter(({ description }) => description !== "Global").map(({ object }) => object);
    return { kind: "written", position: { scriptId, line: lineNumber, column: columnNumber }, scopes };
  });
}

export function hasPrivateFields(value: object): boolean {
  return inspect(
    value,
    (reply) => ((reply as { privateProperties?: unknown[] }).privateProperties?.length ?? 0) > 0,
  );
}

/** Own properties but for an array's items, without the cost of listing those. */
export function countNamedProperties(value: object): number {
  return inspect(value, ({ result }) => result.length);
}

/** Every script of the process. It takes tens of milliseconds, so keep the answer. */
export function listScripts(): ScriptInfo[] {
  const scripts: ScriptInfo[] = [];
  const note = ({ params }: { params: Debugger.ScriptParsedEventDataType }): void => {
    scripts.push({ id: params.scriptId, url: params.url, sourceMapUrl: params.sourceMapURL });
  };
  const { session } = connect();
  session.on("Debugger.scriptParsed", note);
  withDebugger(() => undefined);
  session.off("Debugger.scriptParsed", note);
  return scripts;
}

export function sourceOfScript(scriptId: string): string {
  return withDebugger(
    () => post<Debugger.GetScriptSourceReturnType>("Debugger.getScriptSource", { scriptId }).scriptSource,
  );
}

/** Left on, the debugger would slow the program down. */
function withDebugger<T>(work: () => T): T {
  post("Debugger.enable");
  try {
    return work();
  } finally {
    post("Debugger.disable");
  }
}

function inspect<T>(value: object, read: (reply: Runtime.GetPropertiesReturnType) => T): T {
  try {
    hatch.value = value;
    const { objectId } = callOnHatch("function () { return this.value; }");
    return read(
      post("Runtime.getProperties", { objectId, ownProperties: true, nonIndexedPropertiesOnly: true }),
    );
  } finally {
    hatch.value = undefined;
    post("Runtime.releaseObjectGroup", { objectGroup: GROUP });
  }
}

/** The real value behind the inspector's description of it. */
function fetch(remote: Runtime.RemoteObject | undefined): unknown {
  if (remote === undefined) return [];
  const { objectId, value, unserializableValue } = remote;
  callOnHatch("function (value) { this.value = value; }", { objectId, value, unserializableValue });
  return hatch.value;
}

function callOnHatch(functionDeclaration: string, ...args: Runtime.CallArgument[]): Runtime.RemoteObject {
  const call = { objectId: connect().hatchId, functionDeclaration, arguments: args, objectGroup: GROUP };
  return post<Runtime.CallFunctionOnReturnType>("Runtime.callFunctionOn", call).result;
}

function connect(): { session: Session; hatchId: string } {
  if (connection) return connection;
  const session = new Session();
  session.connect();
  // A test runner may give this module a global object of its own. The inspector sees the real one.
  const global = runInThisContext("globalThis") as Record<string, unknown>;
  global.$fanwiseHatch = hatch;
  const { result } = post<Runtime.EvaluateReturnType>(
    "Runtime.evaluate",
    { expression: "$fanwiseHatch" },
    session,
  );
  delete global.$fanwiseHatch;
  return (connection = { session, hatchId: result.objectId as string });
}

/** A session on its own thread answers before `post` returns. */
function post<T>(method: string, params: object = {}, session = connect().session): T {
  let reply: { error: Error | null; result?: object } | undefined;
  session.post(method, params, (error, result) => (reply = { error, result }));
  invariant(reply, "the inspector answers at once");
  if (reply.error) throw reply.error;
  return reply.result as T;
}
