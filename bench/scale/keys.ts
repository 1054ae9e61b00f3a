/** Spreads neighbouring numbers over all keys. */
export function keyOf(number: number, keys: number): number {
  return (Math.imul(number, 0x9e3779b1) >>> 0) % keys;
}
