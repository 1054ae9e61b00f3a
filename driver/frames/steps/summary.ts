/** `describe` and `summary`: a row for each statistic, as text, from one pass over the rows. */
import { isNumber, isText } from "../../../core/sql/kinds.ts";
import { quoteText } from "../../../core/sql/text.ts";
import { fieldNamed } from "../names.ts";
import type { Step } from "../node.ts";
import { FrameScope } from "../scope.ts";
import type { Field, Shape } from "../shape.ts";
import { wholeSelect } from "./project.ts";

export const STATISTIC = /^(count|count_distinct|mean|stddev|min|max|(100|\d?\d(\.\d+)?)%)$/;

export function summary(
  step: Step,
  input: Shape,
  names: readonly string[],
  statistics: readonly string[],
): Promise<Shape> {
  const scope = new FrameScope(step, input);
  const chosen =
    names.length > 0
      ? names.map((name) => fieldNamed(input, name))
      : input.fields.filter(({ type }) => isNumber(type) || isText(type));
  const column = (field: Field): string => {
    const cells = statistics.map(
      (statistic) => `CAST(${printStatistic(statistic, scope.use(field), field.type)} AS VARCHAR)`,
    );
    return `unnest([${cells.join(", ")}])`;
  };
  const first = { name: "summary", sql: `unnest([${statistics.map(quoteText).join(", ")}])` };
  return wholeSelect(
    scope,
    [first, ...chosen.map((field) => ({ name: field.name, sql: column(field) }))],
    " GROUP BY ()",
  );
}

function printStatistic(statistic: string, sql: string, type: string): string {
  if (["count", "min", "max"].includes(statistic)) return `${statistic}(${sql})`;
  if (statistic === "count_distinct") return `count(DISTINCT ${sql})`;
  if (!isNumber(type) && !isText(type)) return "NULL";
  const number = `TRY_CAST(${sql} AS DOUBLE)`;
  if (statistic === "mean") return `avg(${number})`;
  if (statistic === "stddev") return `stddev(${number})`;
  return `quantile_disc(${isText(type) ? number : sql}, ${parseFloat(statistic) / 100})`;
}
