/** From what is known of the values to the columns of the table. */
import { FanwiseError } from "../../../../core/errors.ts";
import { preview } from "../../../../core/operators/operator.ts";
import { isInteger, isNumber } from "../../../../core/sql/kinds.ts";
import type { Column } from "../../../../core/sql/types.ts";
import { BLANK, type Form, formsOf } from "../../../../core/tables/read/csv/forms.ts";
import { keyOf } from "../../../../core/tables/read/csv/head.ts";
import type { CsvPlan, Field } from "../../../../core/tables/read/csv/plan.ts";
import type { FieldFacts } from "../../../../core/tables/read/csv/survey.ts";
import { addedUp } from "../../../../core/tables/read/csv/tally.ts";
import { isTemporal } from "../../../../core/tables/read/text/exact.ts";
import { TWO_ORDERS } from "../text/json-warnings.ts";

/** A field keeps the forms that it has in every part, and the name that it has in the first. */
export function mergeFacts(parts: readonly (readonly FieldFacts[])[]): FieldFacts[] {
  const all = new Map<string, FieldFacts>();
  for (const facts of parts.flat()) {
    const known = all.get(facts.key) ?? facts;
    const tally = known === facts ? facts.tally : addedUp(known.tally, facts.tally);
    const forms = known.forms.filter((id) => facts.forms.includes(id));
    all.set(facts.key, { ...known, forms, tally, isSpare: known.isSpare && facts.isSpare });
  }
  return [...all.values()];
}

const SEPARATORS = 'Pass { decimalSeparator: "," } or { decimalSeparator: "." }';

interface Choice {
  readonly form?: Form;
  /** Why the form is not taken, and what would settle it. */
  readonly doubt?: string;
}

function choose(candidates: readonly Form[], all: readonly FieldFacts[], plan: CsvPlan): Choice {
  const [form] = candidates;
  const has = (id?: string): boolean => candidates.some((other) => other.id === id);
  if (form === undefined || form.id === BLANK) return {};
  if (form.family === "time" && has(form.rival)) return { form, doubt: TWO_ORDERS };
  if (form.family !== "number" || plan.spelling.decimalSeparator !== undefined) return { form };
  // Between commas, "1,2" may as well be a list. Beside a column of 1,5, 1.234 may be over a thousand.
  const isCommaFile =
    plan.syntax.delimiter !== "," &&
    all.some(({ forms }) => forms[0] === "comma" && !forms.includes("no comma"));
  const isDoubtful =
    form.id === "comma"
      ? !isCommaFile
      : has("comma") && (form.id === "point" || (form.id === "DOUBLE" && isCommaFile));
  const doubt = `has numbers whose commas or points could be read in two ways. ${SEPARATORS}`;
  return { form, doubt: isDoubtful ? doubt : undefined };
}

/** `doubts` gets a warning for the key of each field that could be read in two ways. */
export function inferredFields(
  all: readonly FieldFacts[],
  plan: CsvPlan,
  doubts = new Map<string, string>(),
): Field[] {
  const forms = formsOf(plan.spelling);
  const used = all.filter(({ isSpare, forms }) => !(isSpare && forms.includes(BLANK)));
  const hasNoSign =
    plan.spelling.decimalSeparator === undefined &&
    !all.some(({ forms }) => forms[0] === "DOUBLE" && !forms.includes("comma"));
  return used.map(({ key, name, forms: ids }) => {
    const { form, doubt } = choose(
      forms.filter(({ id }) => ids.includes(id)),
      all,
      plan,
    );
    if (doubt) doubts.set(key, `The column ${name} is read as text, since it ${doubt}.`);
    else if (plan.syntax.delimiter === ";" && hasNoSign && form?.id === "DOUBLE" && ids.includes("comma"))
      doubts.set(
        key,
        `The column ${name} is read with a decimal point, though numbers such as 1.234 may be thousands. ${SEPARATORS}.`,
      );
    if (form && !doubt) return { key, name, type: form.type, forms: [form.id] };
    // It is text for want of a sign, so a task must notice any value that would be one.
    const watched = ids.includes(BLANK) ? [BLANK] : ids;
    return { key, name, type: "VARCHAR", forms: plan.isGuess ? watched : [] };
  });
}

/** The key of the field that each column of a schema reads. */
export function schemaKeys(
  schema: readonly Column[],
  names: readonly string[],
  hasHeader: boolean,
): string[] {
  const own = schema.map(({ name }) => keyOf(name));
  const keys = names.map(keyOf);
  const isInPlace = own.every((key, at) => key === keys[at] || !keys.includes(key));
  if (own.length === keys.length && (isInPlace || !hasHeader)) return keys;
  if (hasHeader && own.some((key) => keys.includes(key))) return own;
  throw new FanwiseError(
    "BAD_INPUT",
    `The option schema has ${own.length} columns, but the first row of the input has ${keys.length} fields` +
      (hasHeader ? `, and none of its names: ${preview(names)}.` : ".") +
      " Give a column for each field, or check the options delimiter, header and skip.",
  );
}

export function declaredFields(
  schema: readonly Column[],
  keys: readonly string[],
  all: readonly FieldFacts[],
  plan: CsvPlan,
): Field[] {
  const forms = formsOf(plan.spelling);
  return schema.map(({ name, type }, at) => {
    const isKin = ({ family }: Form): boolean =>
      isNumber(type) ? family === "number" : isTemporal(type) && (family === "time" || family === "given");
    const ids = all.find(({ key }) => key === keys[at])?.forms ?? [];
    const candidates = ids.includes(BLANK)
      ? []
      : forms.filter((form) => ids.includes(form.id) && isKin(form));
    const { form, doubt } = choose(candidates, all, plan);
    if (doubt && !(form?.id === "comma" && !ids.includes("no comma")))
      throw new FanwiseError("BAD_INPUT", `The column ${name} ${doubt}.`);
    // The forms that are named after a type are what a plain cast reads.
    const seen = form?.id === form?.type ? undefined : form?.id;
    const chosen = seen ?? (form && isTemporal(type) ? undefined : givenForm(type, forms, plan));
    return { key: keys[at], name, type, forms: chosen ? [chosen] : [] };
  });
}

/** What the options say of a type, where the values say nothing. */
function givenForm(type: string, forms: readonly Form[], plan: CsvPlan): string | undefined {
  if (isNumber(type)) return plan.spelling.decimalSeparator === "," && !isInteger(type) ? "comma" : undefined;
  const id = type === "DATE" ? "dateFormat" : type.startsWith("TIMESTAMP") ? "timestampFormat" : undefined;
  return forms.find((form) => form.id === id)?.id;
}
