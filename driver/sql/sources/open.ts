import type { SourceEnv, TableRead, TableSource } from "./source.ts";

export function openSource(read: TableRead, env: SourceEnv): Promise<TableSource> {
  return Promise.reject(new Error(`Not written yet: ${read.format} ${env.concurrency}`));
}
