import type { Attempt } from "../messages.ts";
import type { Blame } from "../operators/operator.ts";
import type { Workspace } from "../spill/workspace.ts";

/** The first argument of every built-in. */
export interface BuiltinEnv {
  readonly workspace: Workspace;
  readonly attempt: Attempt;
  readonly blame: Blame;
}
