import type { TableFormat } from "./source.ts";

export const json: TableFormat = {
  optionNames: [],
  open: () => Promise.reject(new Error("Not written yet.")),
};
