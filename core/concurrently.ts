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

interface Failure {
  readonly at: number;
  readonly error: unknown;
}

/** As `inOrder`, but a slow call holds up no other. After a failure none starts, and the first item's is thrown. */
export async function mapConcurrently<T, R>(
  items: Iterable<T>,
  limit: number,
  work: (item: T) => Promise<R>,
): Promise<R[]> {
  const all = [...items];
  const results = new Array<R>(all.length);
  let next = 0;
  let failure: Failure | undefined;
  async function lane(): Promise<void> {
    while (next < all.length && failure === undefined) {
      const at = next++;
      try {
        results[at] = await work(all[at]);
      } catch (error) {
        if (at < ((failure as Failure | undefined)?.at ?? Infinity)) failure = { at, error };
      }
    }
  }
  await Promise.all(Array.from({ length: Math.min(limit, all.length) }, lane));
  if (failure) throw failure.error;
  return results;
}
