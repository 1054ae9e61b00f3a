/**
 * Escapes within a field that holds a byte in each character. These go byte by byte: V8's `replace` joins the pieces
 * between matches into a tree, which for a long field of JSON takes thirty times its size.
 */
const QUOTE = 0x22;

export function unescaped(field: string, quoteMark: string, escapeMark: string): string {
  const [quote, escape] = [quoteMark.charCodeAt(0), escapeMark.charCodeAt(0)];
  const bytes = Buffer.from(field, "latin1");
  let length = 0;
  for (let at = 0; at < bytes.length; at++) {
    const isMark = bytes[at] === quote || bytes[at] === escape;
    if (isMark && (bytes[at + 1] === quote || (bytes[at + 1] === escape && bytes[at] === escape))) at++;
    bytes[length++] = bytes[at];
  }
  return bytes.toString("latin1", 0, length);
}

export function withQuotesDoubled(field: string): string {
  if (!field.includes('"')) return field;
  const bytes = Buffer.allocUnsafe(2 * field.length);
  let length = 0;
  for (let at = 0; at < field.length; at++)
    if ((bytes[length++] = field.charCodeAt(at)) === QUOTE) bytes[length++] = QUOTE;
  return bytes.toString("latin1", 0, length);
}
