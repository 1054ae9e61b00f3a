import type { TableReader } from "./index.ts";

export const json: TableReader = { read: () => Promise.reject(new Error("Not written yet.")) };
