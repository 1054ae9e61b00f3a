/** The parts of a plan that several operators read, as a CTE is. */
import { type Body, inputsOf, mapInputs, type Op, select } from "../op.ts";

/** Each after those that it uses. `uses` is told of every use. */
export function bodiesIn(root: Op, uses = new Map<Body, number>()): Body[] {
  const bodies: Body[] = [];
  const visit = (op: Op): void => {
    if (op.kind !== "shared") return inputsOf(op).forEach(visit);
    const before = uses.get(op.body) ?? 0;
    uses.set(op.body, before + 1);
    if (before > 0) return;
    visit(op.body.op);
    bodies.push(op.body);
  };
  visit(root);
  return bodies;
}

/** Applies a rule to the plan and to each body. A body with one use takes the place of that use. */
export function rewriteAll(root: Op, rule: (op: Op) => Op): Op {
  const uses = new Map<Body, number>();
  const rewritten = new Map<Body, Body>();
  const relink = (op: Op): Op => {
    if (op.kind !== "shared") return mapInputs(op, relink);
    const body = rewritten.get(op.body);
    if (body) return { ...op, body };
    return select(relink(op.body.op), op.columns, new Map(op.columns.map(({ id }, at) => [id, op.from[at]])));
  };
  for (const body of bodiesIn(root, uses))
    if (uses.get(body) !== 1) rewritten.set(body, { op: rule(relink(body.op)) });
  return rule(relink(root));
}
