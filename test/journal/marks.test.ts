import { expect, test } from "vitest";
import { Marks } from "../../driver/journal/marks.ts";

test("a run inside another's `once` has scopes of its own", () => {
  const [outer, inner] = [new Marks(), new Marks()];
  const seen = outer.within("a", () => [inner.scope, inner.within("b", () => [outer.scope, inner.scope])]);
  expect(seen).toEqual([undefined, [["a"], ["b"]]]);
});

test("runs that have ended add nothing to later promises", () => {
  const marksOnPromise = () => Object.getOwnPropertySymbols(Promise.resolve()).length;
  new Marks().within("a", () => undefined);
  const before = marksOnPromise();
  for (let run = 0; run < 5; run++) new Marks().within("a", () => undefined);
  expect(marksOnPromise()).toBe(before);
});
