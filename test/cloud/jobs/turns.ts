import { job, readFile, taskContext, writeFile } from "fanwise";

/** Each task notes that it has started, and then waits until the test lets it go. */
export default job(async (fw, { folder }) => {
  const held = (name: string) =>
    async function <T>(records: Iterable<T>): Promise<T[]> {
      await writeFile(
        `${folder}/started/${name}-${taskContext().partition}-${Math.random()}`,
        new Uint8Array(),
      );
      while (!(await readFile(`${folder}/go/${name}`).catch(() => undefined)))
        await new Promise((resolve) => setTimeout(resolve, 200));
      return [...records];
    };
  const sums = await fw
    .range(0, 100, 2)
    .mapPartitions(held("first"))
    .map((n) => [n % 2, n])
    .reduceByKey((a, b) => a + b, 2)
    .mapPartitions(held("second"))
    .collect();
  return sums.sort();
});
