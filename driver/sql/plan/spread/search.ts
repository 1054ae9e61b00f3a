/** SQL that picks `below` or `above` by one bound. It settles where the bound itself goes, and null. */
type Fork = (bound: string, below: string, above: string) => string;

/** SQL for the number of a row's range, by a binary search among bounds that rise. */
export function searchSql(bounds: readonly string[], fork: Fork): string {
  const among = (low: number, high: number): string => {
    if (low === high) return String(low);
    const middle = (low + high) >>> 1;
    return fork(bounds[middle], among(low, middle), among(middle + 1, high));
  };
  return among(0, bounds.length);
}
