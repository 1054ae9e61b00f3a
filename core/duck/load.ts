/** The version of the DuckDB engine, which shows that its native library loads and answers in this process. */
export async function duckdbVersion(): Promise<string> {
  // The library is near 100 MB, and a job without SQL should not wait for it.
  const { DuckDBInstance } = await import("@duckdb/node-api");
  const instance = await DuckDBInstance.create(":memory:");
  try {
    const connection = await instance.connect();
    try {
      const reader = await connection.runAndReadAll("SELECT version()");
      return String(reader.value(0, 0));
    } finally {
      connection.closeSync();
    }
  } finally {
    instance.closeSync();
  }
}
