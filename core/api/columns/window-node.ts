import { directionOf, expect, type Expression, printDirection } from "./expression.ts";

export interface WindowParts {
  readonly partition: readonly Expression[];
  readonly order: readonly Expression[];
  /** SQL, such as `ROWS BETWEEN 1 PRECEDING AND CURRENT ROW`. */
  readonly frame?: string;
}

export function windowNode(
  inner: Expression,
  window: { readonly parts: WindowParts } | undefined,
): Expression {
  expect(
    inner.window,
    "over",
    'to follow an aggregate or window function at once, as in sum("a").over(w)',
    inner.name,
  );
  const parts = window === undefined ? { partition: [], order: [] } : window?.parts;
  expect(parts, "over", 'a window, such as Window.partitionBy("id")', window);
  const { partition, order, frame } = parts;
  const expected = 'a window with an order, such as Window.partitionBy("id").orderBy("ts")';
  expect(inner.window !== "ordered" || order.length > 0, inner.name, expected, window);
  const spell = (keys: readonly string[], sorts: readonly string[]): string => {
    const directed = sorts.map((sql, at) => `${sql} ${printDirection(directionOf(order[at]))}`);
    const clauses = [
      keys.length > 0 && `PARTITION BY ${keys.join(", ")}`,
      sorts.length > 0 && `ORDER BY ${directed.join(", ")}`,
      frame,
    ];
    return `OVER (${clauses.filter(Boolean).join(" ")})`;
  };
  const namesOf = (list: readonly Expression[]): string[] => list.map(({ name }) => name);
  return {
    name: `${inner.name} ${spell(namesOf(partition), namesOf(order))}`,
    texts: [inner, ...partition, ...order].flatMap(({ texts }) => texts),
    async print(scope): Promise<string> {
      const keys: string[] = [];
      for (const key of [...partition, ...order]) keys.push(await scope.windowKey(key));
      return inner.print(scope, spell(keys.slice(0, partition.length), keys.slice(partition.length)));
    },
  };
}
