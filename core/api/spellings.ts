/** Gives methods further names. */
export function addSpellings<T extends object>(
  prototype: T,
  spellings: { [Name in Exclude<keyof T, "toString">]?: (keyof T)[] },
): void {
  for (const [name, others] of Object.entries(spellings) as [keyof T, (keyof T)[]][]) {
    for (const other of others)
      Object.defineProperty(prototype, other, { value: prototype[name], writable: true, configurable: true });
  }
}
