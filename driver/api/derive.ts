import type { Plan } from "../plan/plan.ts";
import { begin, type Call } from "./call.ts";
import type { Dataset } from "./dataset.ts";

/** Makes the dataset that the transformation `name` gives. `build` checks the arguments, and adds steps to the plan. */
export function derive<U>(from: object, name: string, build: (call: Call, plan: Plan) => Plan): Dataset<U> {
  const [call, plan] = begin(from, name);
  // The classes that `Dataset` extends call this too, and to import it here would make a cycle.
  return new (from.constructor as typeof Dataset)(call.session, build(call, plan));
}
