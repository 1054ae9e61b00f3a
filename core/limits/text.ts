// Reading text, CSV and JSON.
import { KIB, MIB } from "./units.ts";

/** CSV or JSON up to this size, in up to this many files, is read whole by the driver, which then guesses nothing. */
export const TEXT_WHOLE_BYTES_MAX = 4 * MIB;
export const TEXT_WHOLE_FILES_MAX = 64;
/** Of a larger input, the driver reads this much, from the starts of this many files. */
export const TEXT_SAMPLE_BYTES = 512 * KIB;
export const TEXT_SAMPLE_FILES = 8;
/** A task hands CSV or JSON to DuckDB whenever it has this much on its disk. */
export const TEXT_BATCH_BYTES = 64 * MIB;
/** Rows above the header of a CSV file that may be taken for a title. */
export const CSV_TITLE_ROWS_MAX = 50;
/** Keys of JSON rows. Each becomes a column. */
export const JSON_COLUMNS_MAX = 10_000;
/** A nested JSON object that has more different keys than this is read as a map. */
export const JSON_STRUCT_KEYS_MAX = 200;
/** Levels of arrays and objects in a JSON row that get types of their own. What lies deeper stays JSON. */
export const JSON_TYPED_DEPTH_MAX = 32;
/** This much of the top of a text file tells UTF-8 from Windows-1252, in every task alike. */
export const ENCODING_SIGN_BYTES = 64 * KIB;
/** A first line of JSON is followed this far, to tell rows on lines from one document. */
export const JSON_LAYOUT_BYTES = MIB;
/** The bytes whose line ends one task counts. The driver counts up to a quarter of that itself. */
export const LINE_COUNT_BYTES = 256 * MIB;
/** The reasons for which one read warns that columns are text. Each takes a search for its line. */
export const TEXT_WARNINGS_MAX = 4;
