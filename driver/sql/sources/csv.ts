import type { TableFormat } from "./source.ts";

export const csv: TableFormat = {
  optionNames: [],
  open: () => Promise.reject(new Error("Not written yet.")),
};
