/**
 * A stage and all that `parentsOf` leads to, each after its parents. It does not recurse, since a loop in a job
 * may chain thousands of stages.
 */
export function lineageOf<S extends { readonly id: number }>(
  last: S,
  parentsOf: (stage: S) => readonly S[],
): S[] {
  const found = new Set([last]);
  for (const stage of found) for (const parent of parentsOf(stage)) found.add(parent);
  return [...found].sort((a, b) => a.id - b.id);
}
