const LF = 0x0a;
const CR = 0x0d;

/** A CRLF counts where its CR is, so that the counts of neighbouring ranges add up. `last` is the byte before. */
export function lineEndsIn(chunk: Buffer, last: number): number {
  let count = 0;
  for (let at = chunk.indexOf(CR); at >= 0; at = chunk.indexOf(CR, at + 1)) count++;
  for (let at = chunk.indexOf(LF); at >= 0; at = chunk.indexOf(LF, at + 1))
    if ((at > 0 ? chunk[at - 1] : last) !== CR) count++;
  return count;
}

export async function countLineEnds(chunks: AsyncIterable<Buffer>, last = 0): Promise<number> {
  let count = 0;
  for await (const chunk of chunks) {
    count += lineEndsIn(chunk, last);
    last = chunk.at(-1) ?? last;
  }
  return count;
}
