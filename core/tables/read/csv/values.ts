/** SQL that checks the text of a field, and makes its value. */
import { invariant } from "../../../errors.ts";
import { isNumber } from "../../../sql/kinds.ts";
import { quoteText } from "../../../sql/text.ts";
import { parseType } from "../../../sql/types.ts";
import { isTemporal } from "../text/exact.ts";
import { exactTests, writtenOut } from "./exact-casts.ts";
import { type Form, formsOf, matches } from "./forms.ts";
import { unmarked } from "./marks.ts";
import type { Field, Spelling } from "./plan.ts";

export class Values {
  readonly forms: readonly Form[];
  private readonly spelling: Spelling;

  constructor(spelling: Spelling) {
    this.spelling = spelling;
    this.forms = formsOf(spelling);
  }

  /** A condition for a `WHEN`, or nothing if any text will do. */
  fits(field: Field, written: string): string | undefined {
    if (field.type === "VARCHAR" && field.forms.length === 0) return undefined;
    const text = isNumber(field.type) || field.type === "VARCHAR" ? this.unmarked(written) : written;
    const isCast = `${this.converted(field, text)} IS NOT NULL`;
    const tests = field.forms.map((id) => this.form(id).test(text));
    const isCastFromText =
      field.forms.length === 0 || (field.type !== "VARCHAR" && this.form(field.forms[0]).type !== field.type);
    if (isCastFromText)
      tests.push(
        ...(this.spelling.isSaved ? [] : exactTests(this.castText(field, text), field.type)),
        isCast,
      );
    const type = field.forms.length > 0 && field.type === "VARCHAR" ? "DOUBLE" : field.type;
    return `(${this.isNull(written, type)} OR ${tests.join(" AND ")})`;
  }

  /** For text that fits. */
  value(field: Field, text: string): string {
    const isText = field.type === "VARCHAR";
    const value = isText ? text : this.converted(field, isNumber(field.type) ? this.unmarked(text) : text);
    if (isText && this.spelling.keepsEmpty) return `coalesce(${text}, '')`;
    if (isText && this.nullValues().length === 0) return text;
    return `CASE WHEN ${this.isNull(text, field.type)} THEN NULL ELSE ${value} END`;
  }

  unmarked(text: string): string {
    return unmarked(text, this.spelling);
  }

  private converted(field: Field, text: string): string {
    const { type, forms } = field;
    // TRY_CAST would put a null in a list for an item that does not fit.
    if (parseType(type).kind !== "scalar") return `TRY(CAST(${text} AS ${type}))`;
    if (forms.length > 0 && this.form(forms[0]).type === type) return this.form(forms[0]).value(text);
    return `TRY_CAST(${this.castText(field, text)} AS ${type})`;
  }

  /** What is cast to a type that no form gives. By way of text, a double becomes the decimal that it was written as. */
  private castText({ type, forms }: Field, text: string): string {
    const own = forms.length === 0 ? text : `CAST(${this.form(forms[0]).value(text)} AS VARCHAR)`;
    return this.spelling.isSaved ? own : writtenOut(own, type);
  }

  isNull(text: string, type: string): string {
    const isQuantity = (isNumber(type) || isTemporal(type)) && !this.spelling.isSaved;
    const tests = [`${text} IS NULL`, ...this.nullValues().map((word) => `${text} = ${quoteText(word)}`)];
    if (isQuantity)
      tests.push(`((prefix(${text}, ' ') OR prefix(${text}, 'N')) AND ${matches(text, "NULL|NA|")})`);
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
