/** What a user may have meant by a word that names nothing. */

/** The known word that is the fewest edits away, if that is near enough. Case does not count. */
export function nearest(word: string, known: Iterable<string>): string | undefined {
  const plain = word.toLowerCase();
  return [...known]
    .map((each) => ({ each, edits: editsBetween(plain, each.toLowerCase()) }))
    .filter(({ each, edits }) => edits <= Math.max(2, each.length / 4) && edits < plain.length / 2 + 1)
    .sort((a, b) => a.edits - b.edits)[0]?.each;
}

/** A sentence with a space after it, or nothing. */
export function didYouMean(word: string, known: Iterable<string>): string {
  const near = nearest(word, known);
  return near === undefined ? "" : `Did you mean ${near}? `;
}

export function editsBetween(a: string, b: string): number {
  let above = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const row = [i + 1];
    for (let j = 0; j < b.length; j++)
      row.push(Math.min(row[j] + 1, above[j + 1] + 1, above[j] + Number(a[i] !== b[j])));
    above = row;
  }
  return above[b.length];
}
