/** Object files store these, so a number never changes its meaning. */
export const enum Column {
  Values,
  /** As `Values`, keeping the cycles and shared parts of each record. */
  Graphs,
  Integers,
  Floats,
  Strings,
  Tuples,
  Lists,
  Objects,
}

export const COLUMN_DEPTH_MAX = 4;
export const TUPLE_WIDTH_MAX = 8;
export const OBJECT_WIDTH_MAX = 128;

export type Fields = Record<string, unknown>;
