import { isFloat, isInteger } from "../../../sql/kinds.ts";
import { Column, type ColumnOrName } from "../column.ts";
import { type Scope, whole } from "../expression.ts";
import { node } from "../nodes.ts";
import { printHashed } from "../printing.ts";
import { apply, define, double, integer, number, value } from "./define.ts";

export const abs = define("abs", [number]);
export const signum = define("signum", [double], "if(isnan($0), $0, CAST(sign($0) AS DOUBLE))");
export const sign = signum;
export const sqrt = define("sqrt", [double]);
export const cbrt = define("cbrt", [double]);
export const exp = define("exp", [double]);
export const pow = define("pow", [double, double]);
export const power = pow;
export const hypot = define("hypot", [double, double], "sqrt($0 * $0 + $1 * $1)");
export const sin = define("sin", [double]);
export const cos = define("cos", [double]);
export const tan = define("tan", [double]);
export const asin = define("asin", [double]);
export const acos = define("acos", [double]);
export const atan = define("atan", [double]);
export const atan2 = define("atan2", [double, double]);
export const sinh = define("sinh", [double]);
export const cosh = define("cosh", [double]);
export const tanh = define("tanh", [double]);
export const degrees = define("degrees", [double]);
export const radians = define("radians", [double]);
export const pi = define("pi", []);
export const factorial = define(
  "factorial",
  [integer],
  "CASE WHEN $0 BETWEEN 0 AND 20 THEN CAST(factorial($0) AS BIGINT) END",
);
/** Never negative if the divisor is positive. */
export const pmod = define(
  "pmod",
  [number, number],
  "if($0 % nullif($1, 0) < 0, ($0 % nullif($1, 0) + $1) % nullif($1, 0), $0 % nullif($1, 0))",
);

/** Null for 0 and below, as are the other logarithms. */
export const ln = define("ln", [double], "CASE WHEN $0 > 0 THEN ln($0) END");
export const log10 = define("log10", [double], "CASE WHEN $0 > 0 THEN log10($0) END");
export const log2 = define("log2", [double], "CASE WHEN $0 > 0 THEN log2($0) END");
export const log1p = define(
  "log1p",
  [double],
  "CASE WHEN 1 + $0 = 1 THEN $0 WHEN $0 > -1 THEN ln(1 + $0) * ($0 / (1 + $0 - 1)) END",
);
const logToBase = define("log", [double, double], "CASE WHEN $0 > 0 AND $1 > 0 THEN ln($1) / ln($0) END");

/** With one argument, the natural logarithm. With two, the first is the base. */
export function log(first: ColumnOrName | number, second?: ColumnOrName | number): Column {
  return second === undefined ? ln(first) : logToBase(first, second);
}

const towards =
  (name: "floor" | "ceil") =>
  (given: ColumnOrName): Column => {
    const operand = number(given, name);
    const print = async ([a]: readonly string[], scope: Scope): Promise<string> => {
      const type = await scope.typeOf(a);
      if (isInteger(type)) return a;
      return isFloat(type) ? `CAST(${name}(${a}) AS BIGINT)` : `${name}(${a})`;
    };
    return new Column(node(`${name.toUpperCase()}(${operand.name})`, [operand], print));
  };

export const floor = towards("floor");
export const ceil = towards("ceil");
export const ceiling = ceil;

/**
 * Spark rounds the digits that a double prints as, so 1.005 goes up to 1.01, though it is stored as a little less.
 * The double nearest to the halfway point is the one that prints as it, so the test is a comparison with that.
 */
function printRounded(x: string, scale: number, toEven: boolean): string {
  const unit = `1e${Math.min(Math.abs(scale), 300)}`;
  const [up, down] = scale >= 0 ? ["*", "/"] : ["/", "*"];
  const below = `floor(abs(${x}) ${up} ${unit})`;
  const halfway = `(${below} + 0.5) ${down} ${unit}`;
  const step = toEven
    ? `if(abs(${x}) = ${halfway}, ${below} % 2, CAST(abs(${x}) > ${halfway} AS INTEGER))`
    : `CAST(abs(${x}) >= ${halfway} AS INTEGER)`;
  return `if(abs(${x}) ${up} ${unit} < 4e15, sign(${x}) * (${below} + ${step}) ${down} ${unit} + 0, ${x})`;
}

const rounding =
  (name: string, toEven: boolean) =>
  (given: ColumnOrName, scale = 0): Column =>
    apply(name, [number(given, name), value(whole(scale, name, "the scale"), name)], async ([a], scope) => {
      const type = await scope.typeOf(a);
      if (isFloat(type)) return `CAST(${printRounded(`CAST(${a} AS DOUBLE)`, scale, toEven)} AS ${type})`;
      const rounded = `round(${a}, ${scale})`;
      if (!toEven || (isInteger(type) && scale >= 0)) return rounded;
      const half = scale >= 0 ? `0.${"0".repeat(scale)}5` : `5${"0".repeat(-scale - 1)}`;
      return `if(abs(${a}) % (4 * ${half}) = ${half}, trunc(${a}, ${scale}), ${rounded})`;
    });

/** Halves go away from zero. */
export const round = rounding("round", false);
/** Halves go to the even neighbour. */
export const bround = rounding("bround", true);

/** From 0 up to 1. A seeded number is a hash of the row, so it is the same in every run, and for equal rows. */
export function rand(seed?: number): Column {
  const salt = seed === undefined ? undefined : whole(seed, "rand", "the seed");
  return new Column(node(`rand(${seed ?? ""})`, [], (_, scope) => printUniform(scope, salt, 0)));
}

/** From the standard normal distribution. A seed works as in `rand`. */
export function randn(seed?: number): Column {
  const salt = seed === undefined ? undefined : whole(seed, "randn", "the seed");
  const print = async (_: unknown, scope: Scope): Promise<string> =>
    `(sqrt(-2 * ln(1 - ${await printUniform(scope, salt, 1)})) * cos(2 * pi() * ${await printUniform(scope, salt, 2)}))`;
  return new Column(node(`randn(${seed ?? ""})`, [], print));
}

async function printUniform(scope: Scope, seed: number | undefined, draw: number): Promise<string> {
  if (seed === undefined) return "random()";
  const row = (await scope.columns({ name: "*" })).map(({ sql }) => sql);
  return printHashed([...row, `'${seed} ${draw}'`]);
}
