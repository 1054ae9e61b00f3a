/** The only ways in which a user's text gets into SQL. */

export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** DuckDB's parser stops at a NUL, so text that holds one is put together at run time. */
export function quoteText(text: string): string {
  const pieces = text.split("\0").map((piece) => `'${piece.replaceAll("'", "''")}'`);
  return pieces.length === 1 ? pieces[0] : `(${pieces.join(" || chr(0) || ")})`;
}

export function quoteBytes(bytes: Uint8Array): string {
  return `unhex('${Buffer.from(bytes).toString("hex")}')`;
}

/** Within a task, a column goes by its position. */
export function nameAt(position: number): string {
  return `c${position}`;
}

/** A select list cannot be empty, though a query such as `count(*)` needs no column. */
export function selectList(items: readonly string[]): string {
  return items.length > 0 ? items.join(", ") : "true AS nothing";
}

/** A query as an item of `FROM`, with new names for its first columns. */
export function subquery(sql: string, names: readonly string[], alias = "t"): string {
  return `(${sql}) AS ${alias}${names.length > 0 ? `(${names.join(", ")})` : ""}`;
}

/** A query with these types and no rows. */
export function noRows(types: readonly string[]): string {
  return `SELECT ${selectList(types.map((type, at) => `CAST(NULL AS ${type}) AS ${nameAt(at)}`))} WHERE false`;
}

/** The queries' rows in order. The parser's depth is limited, so a long chain is made a balanced tree. */
export function unionAll(queries: readonly string[]): string {
  if (queries.length === 1) return queries[0];
  const half = queries.length >> 1;
  return `(${unionAll(queries.slice(0, half))}) UNION ALL (${unionAll(queries.slice(half))})`;
}

/** DuckDB takes two names for one if they differ only in the case of ASCII letters. */
export function foldName(name: string): string {
  return name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}
