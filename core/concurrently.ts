/** Maps items with a bounded number of calls in flight, and yields the results in the items' order. */
export async function* inOrder<T, R>(
  items: Iterable<T>,
  limit: number,
  work: (item: T) => Promise<R>,
): AsyncGenerator<R> {
  const pending: Promise<R>[] = [];
  try {
    for (const item of items) {
      if (pending.length >= limit) yield await (pending.shift() as Promise<R>);
      const result = work(item);
      // A failure is thrown when its turn comes. Until then it must not count as unhandled.
      result.catch(() => undefined);
      pending.push(result);
    }
    while (pending.length > 0) yield await (pending.shift() as Promise<R>);
  } finally {
    // Lambda would freeze unfinished work, and resume it inside some later task.
    await Promise.allSettled(pending);
  }
}

export async function mapConcurrently<T, R>(
  items: Iterable<T>,
  limit: number,
  work: (item: T) => Promise<R>,
): Promise<R[]> {
  const results: R[] = [];
  for await (const result of inOrder(items, limit, work)) results.push(result);
  return results;
}
