import type { TableReader } from "./index.ts";

export const csv: TableReader = { read: () => Promise.reject(new Error("Not written yet.")) };
