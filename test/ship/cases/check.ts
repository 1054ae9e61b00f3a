import { deepStrictEqual } from "node:assert";

/** What `callback` gives for each record, in one task. */
export function inTask(fw, callback, records = [1]) {
  return fw.parallelize(records, 1).map(callback).collect();
}

/** The language is the judge: a task must get what the same callback gives here. */
export async function same(fw, callback, records = [1, 2]) {
  const inTheTask = await inTask(fw, callback, records);
  deepStrictEqual(
    inTheTask,
    records.map((record) => callback(record)),
  );
}
