/** What the driver tells the tasks that read CSV. */
import type { TextPlan } from "../text/findings.ts";
import type { Syntax } from "./rows.ts";

export interface CsvPlan extends TextPlan {
  readonly syntax: Syntax;
  /** Lines at the top of each file that are no part of the table. */
  readonly skip: number;
  /** Those at the end, empty ones apart. */
  readonly skipFooter?: number;
  /** Without it, that goes by the name of each file. */
  readonly keepsEmptyRows?: boolean;
  readonly hasHeader: boolean;
  /** The first file has lines above its header. Others may have more, or none, so theirs is looked for. */
  readonly hasTitles?: boolean;
  /** Each file has the fields of `keys` in that order, whatever its header says. */
  readonly isPositional: boolean;
  /** The known fields, by their names in a header, with case and spaces evened out. */
  readonly keys: readonly string[];
  /** A field that is not among `keys` would be a new column. Otherwise it is ignored. */
  readonly takesAllFields: boolean;
  readonly spelling: Spelling;
  /** For a query, one for each column of the scan. */
  readonly fields: readonly Field[];
  /** Fields that must fit even if the query does not read them, since a row that does not is left out. */
  readonly required: readonly Field[];
  /** A survey finds where rows start, or checks them, or also finds the forms of all fields but the `untyped`. */
  readonly survey?: {
    readonly kind: "cuts" | "rows" | "types";
    readonly untyped?: readonly string[];
    /** It also tells what the values of a field look like, should they have no form in common. */
    readonly tallies?: boolean;
  };
}

/** How values are written. */
export interface Spelling {
  readonly nullValues: readonly string[];
  /** An empty field of text is `''`. */
  readonly keepsEmpty: boolean;
  /** Fanwise wrote the files, so what is in quotes is never null. */
  readonly isSaved: boolean;
  readonly decimalSeparator?: "." | ",";
  /** What may stand before or after a number, such as `$` or `%`, and is dropped. */
  readonly units?: readonly string[];
  /** Dropped from between the digits of a number. */
  readonly thousandsSeparator?: string;
  /** `(5)` and `5-` are negative, and a lone dash is zero. */
  readonly isAccounting?: boolean;
  /** For `strptime`. */
  readonly dateFormat?: string;
  readonly timestampFormat?: string;
}

export interface Field {
  readonly key: string;
  readonly name: string;
  readonly type: string;
  /** The forms that each value must have. Unless the type is text, the first gives the value. None: a plain cast. */
  readonly forms: readonly string[];
}
