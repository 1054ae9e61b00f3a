import { expect, test } from "vitest";
import { dollars } from "../../driver/report/progress.ts";

test.each([
  [0, "$0.0000"],
  [0.0000002, "$0.00000020"],
  [0.0000314, "$0.000031"],
  [0.0000499, "$0.000050"],
  [0.00005, "$0.0001"],
  [0.04596, "$0.0460"],
  [12, "$12.0000"],
])("a cost of %d is %s, and only no cost shows as none", (usd, text) => {
  expect(dollars(usd)).toBe(text);
});
