import { FanwiseError, hasCode } from "../../../core/errors.ts";
import { preview } from "../../../core/operators/operator.ts";
import { foldName } from "../../../core/sql/text.ts";
import { sqlLiteral } from "./literal.ts";
import { sqlError } from "./tree.ts";

/** For `$name`, or for `?` and `$1`. */
export type SqlParameters = Readonly<Record<string, unknown>> | readonly unknown[];

/** The values of a query's parameters, as they were when it was written. */
export class Parameters {
  private readonly literals = new Map<string, string>();
  private readonly unused = new Set<string>();

  constructor(given: SqlParameters = {}) {
    if (typeof given !== "object" || given === null || !(Array.isArray(given) || isPlain(given))) {
      throw new FanwiseError(
        "BAD_ARGUMENT",
        `The parameters of a query are an object for $name, or an array for ? and $1, but got ${preview(given)}.`,
      );
    }
    const entries = Array.isArray(given)
      ? Array.from(given, (value, at) => [`${at + 1}`, value] as const)
      : Object.entries(given);
    for (const [name, value] of entries) {
      // An object may serve several queries. In an array, one value too many more likely means that all are shifted.
      if (Array.isArray(given)) this.unused.add(name);
      if (value !== undefined) this.literals.set(name, literalOf(name, value));
    }
  }

  sqlOf(name: string): string {
    const names = [...this.literals.keys()];
    const key = this.literals.has(name) ? name : names.find((each) => foldName(each) === foldName(name));
    if (key === undefined) {
      const given =
        names.length > 0
          ? `There are values for ${names.map((each) => `$${each}`).join(", ")}`
          : "None was given";
      throw sqlError(`The parameter $${name} has no value. ${given}. For SQL's NULL, pass null.`);
    }
    this.unused.delete(key);
    return this.literals.get(key) as string;
  }

  checkAllUsed(): void {
    const [name] = this.unused;
    if (name !== undefined)
      throw sqlError(`The query was given a value for $${name}, but has no such parameter.`);
  }
}

function isPlain(value: object): boolean {
  return Object.prototype.toString.call(value) === "[object Object]";
}

function literalOf(name: string, value: unknown): string {
  try {
    return sqlLiteral(value);
  } catch (error) {
    throw hasCode(error, "BAD_ARGUMENT")
      ? new FanwiseError(error.code, `The parameter $${name} is unfit. ${error.message}`)
      : error;
  }
}
