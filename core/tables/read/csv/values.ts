/** SQL that checks the text of a field, and makes its value. */
import { invariant } from "../../../errors.ts";
import { quoteText } from "../../../sql/text.ts";
import { parseType } from "../../../sql/types.ts";
import { isNumeric, isTemporal } from "../text/exact.ts";
import { exactTests } from "./exact-casts.ts";
import { type Form, formsOf, matches } from "./forms.ts";
import type { Field, Spelling } from "./plan.ts";

export class Values {
  readonly forms: readonly Form[];
  private readonly spelling: Spelling;

  constructor(spelling: Spelling) {
    this.spelling = spelling;
    this.forms = formsOf(spelling);
  }

  /** A condition for a `WHEN`, or nothing if any text will do. */
  fits(field: Field, text: string): string | undefined {
    if (field.type === "VARCHAR" && field.forms.length === 0) return undefined;
    const isCast = `${this.converted(field, text)} IS NOT NULL`;
    const tests = field.forms.map((id) => this.form(id).test(text));
    if (field.forms.length === 0)
      tests.push(...(this.spelling.isSaved ? [] : exactTests(text, field.type)), isCast);
    else if (field.type !== "VARCHAR" && this.form(field.forms[0]).type !== field.type) {
      const own = `CAST(${this.form(field.forms[0]).value(text)} AS VARCHAR)`;
      tests.push(...exactTests(own, field.type), isCast);
    }
    const type = field.forms.length > 0 && field.type === "VARCHAR" ? "DOUBLE" : field.type;
    return `(${this.isNull(text, type)} OR ${tests.join(" AND ")})`;
  }

  /** For text that fits. */
  value(field: Field, text: string): string {
    const isText = field.type === "VARCHAR";
    const value = isText ? text : this.converted(field, text);
    if (isText && this.spelling.keepsEmpty) return `coalesce(${text}, '')`;
    if (isText && this.nullValues().length === 0) return text;
    return `CASE WHEN ${this.isNull(text, field.type)} THEN NULL ELSE ${value} END`;
  }

  private converted({ type, forms }: Field, text: string): string {
    // TRY_CAST would put a null in a list for an item that does not fit.
    if (parseType(type).kind !== "scalar") return `TRY(CAST(${text} AS ${type}))`;
    if (forms.length === 0) return `TRY_CAST(${text} AS ${type})`;
    const form = this.form(forms[0]);
    // By way of text, a double becomes the decimal that it was written as.
    return form.type === type
      ? form.value(text)
      : `TRY_CAST(CAST(${form.value(text)} AS VARCHAR) AS ${type})`;
  }

  isNull(text: string, type: string): string {
    const isQuantity = (isNumeric(type) || isTemporal(type)) && !this.spelling.isSaved;
    const words = [...this.nullValues(), ...(isQuantity ? ["NULL", "NA"] : [])];
    const tests = [`${text} IS NULL`, ...words.map((word) => `${text} = ${quoteText(word)}`)];
    if (isQuantity) tests.push(`(prefix(${text}, ' ') AND ${matches(text, "NULL|NA|")})`);
    return `(${tests.join(" OR ")})`;
  }

  /** In saved files they are told from quoted text as the fields are parsed. */
  private nullValues(): readonly string[] {
    return this.spelling.isSaved ? [] : this.spelling.nullValues;
  }

  private form(id: string): Form {
    const form = this.forms.find((form) => form.id === id);
    invariant(form, `${id} is a form of value`);
    return form;
  }
}
