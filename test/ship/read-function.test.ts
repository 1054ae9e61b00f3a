import { expect, test } from "vitest";
import { applyEdits, readFunction } from "../../driver/ship/read-function.ts";

function shipped(source) {
  const { edits, free } = readFunction(source);
  return { text: applyEdits(source, edits), free: [...free.keys()] };
}

test("inner functions lose the bundler's naming calls, which would slow a hot callback, but keep their places", () => {
  const source = `(x) => {
    function half2(n) { return n / 2; }
    __name(half2, "half");
    const tools = { twice: /* @__PURE__ */ __name((n) => n * 2, "twice") };
    return tools.twice(half2(x.name));
  }`;
  const { text, free } = shipped(source);
  expect(free).toEqual([]);
  expect(text.indexOf("return tools")).toBe(source.indexOf("return tools"));
  expect(new Function(`return ${text}`)()({ name: 3 })).toBe(3);
});

test("a naming call stays where the name would otherwise read wrong", () => {
  expect(shipped('() => { const f2 = __name(() => 1, "f"); return f2.name; }').free).toEqual(["__name"]);
  expect(shipped('() => class _Row { static { __name(this, "Row"); } }').free).toEqual(["__name"]);
});
