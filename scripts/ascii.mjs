import { parse } from "acorn";

const NOT_ASCII = /[\u0080-\uffff]+/g;
const escaped = (text) =>
  text.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);

/**
 * One character beyond ASCII makes Node decode a whole file slowly, into twice the memory. esbuild escapes them, but
 * for those in comments, regular expressions and the templates of `String.raw`, where an escape would stay as written.
 */
export function asAscii(code) {
  if (code.search(NOT_ASCII) < 0) return code;
  const templates = [];
  parse(code, {
    ecmaVersion: "latest",
    onToken: ({ type, start, end }) => /template$/i.test(type.label) && templates.push([start, end]),
  });
  return code.replace(NOT_ASCII, (text, at) => {
    if (code[at - 1] === "\\")
      throw new Error(`A backslash stands before ${text}, which cannot be escaped then.`);
    const isInTemplate = templates.some(([start, end]) => start <= at && at < end);
    return isInTemplate ? `\${"${escaped(text)}"}` : escaped(text);
  });
}
