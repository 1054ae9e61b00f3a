/** Null is an empty field, and empty text is `""`. */
export function csvLine(row: readonly (string | null)[]): string {
  const field = (text: string | null): string =>
    text !== null && /^$|[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : (text ?? "");
  return `${row.map(field).join(",")}\n`;
}
