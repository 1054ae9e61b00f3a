/** Families of DuckDB's types, by their printed names. */

export const isInteger = (type: string): boolean =>
  /^U?(TINYINT|SMALLINT|INTEGER|BIGINT|HUGEINT)$/.test(type);
export const isFloat = (type: string): boolean => type === "DOUBLE" || type === "FLOAT";
export const isDecimal = (type: string): boolean => /^DECIMAL\(\d+,\d+\)$/.test(type);
export const isNumber = (type: string): boolean => isInteger(type) || isFloat(type) || isDecimal(type);
export const isText = (type: string): boolean => type === "VARCHAR";
export const isTimestamp = (type: string): boolean => /^TIMESTAMP[A-Z_ ]*$/.test(type);
export const isList = (type: string): boolean => type.endsWith("]");
export const isMap = (type: string): boolean => type.startsWith("MAP(") && !isList(type);
export const isStruct = (type: string): boolean => type.startsWith("STRUCT(") && !isList(type);
export const itemType = (listType: string): string => listType.replace(/\[\d*\]$/, "");
