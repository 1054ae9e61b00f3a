import type { Duck } from "../../../core/duck/engine.ts";

export interface Token {
  /** In upper case. Text and quoted names keep their quotes, so neither passes for a keyword. */
  readonly word: string;
  /** In bytes. */
  readonly start: number;
  readonly end: number;
}

/** As DuckDB cuts the text, without its comments. */
export async function tokensOf(duck: Duck, text: string): Promise<Token[]> {
  const rows = await duck.all<[number, string]>(
    "SELECT start, word FROM sql_tokenize($1::VARCHAR) WHERE token_type <> 'COMMENT'",
    [text],
  );
  return rows.map(([start, word]) => ({
    word: word.toUpperCase(),
    start,
    end: start + Buffer.byteLength(word),
  }));
}
