import { expect, test } from "vitest";
import { duckdbAnswer, expectSameAnswer } from "./duckdb.ts";

const compare = async (actual, expected, sortedBy) => {
  const [a, b] = [actual, expected].map((rows) => duckdbAnswer(`FROM (VALUES ${rows}) AS t(k, v)`));
  expectSameAnswer(await a, await b, { sortedBy });
};

test.for([
  ["rows in another order", "(1, 'a'), (2, 'b')", "(2, 'b'), (1, 'a')", []],
  ["ties in another order", "(1, 'a'), (1, 'b'), (2, 'c')", "(1, 'b'), (1, 'a'), (2, 'c')", ["k"]],
  ["floats summed in another order", "(1, 1e-1 + 2e-1 + 3e-1)", "(1, 3e-1 + 2e-1 + 1e-1)", ["v"]],
])("the comparison allows %s", ([, actual, expected, sortedBy]) => compare(actual, expected, sortedBy));

test.for([
  ["keys in another order", "(1, 'a'), (2, 'b')", "(2, 'b'), (1, 'a')", ["k"]],
  ["another row repeated", "(1, 1), (1, 1), (2, 2)", "(1, 1), (2, 2), (2, 2)", []],
  ["another type", "(1, 2::BIGINT)", "(1, 2)", []],
  ["the last digit of a long integer", "(1, 9007199254740993)", "(1, 9007199254740992)", []],
  ["the last digit of a decimal", "(1, 12345678901234.01)", "(1, 12345678901234.02)", []],
  ["a float that is wrong in its ninth digit", "(1, 1.00000001e0)", "(1, 1e0)", []],
  ["a number for infinity", "(1, 1e0)", "(1, 'inf'::DOUBLE)", []],
  ["zero for null", "(1, 0e0)", "(1, NULL::DOUBLE)", []],
  ["a word for null", "(1, 'null')", "(1, NULL::VARCHAR)", []],
  ["a list in another order", "(1, [1, 2])", "(1, [2, 1])", []],
])("the comparison notices %s", ([, actual, expected, sortedBy]) =>
  expect(compare(actual, expected, sortedBy)).rejects.toMatchObject({ name: "AssertionError" }),
);
