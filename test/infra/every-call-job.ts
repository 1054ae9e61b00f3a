// A job that makes every kind of request that a run can, in as few tasks as will do.
import { job, readFile, secret, writeFile } from "fanwise";

export default job(async (fw, { out, url, secretName }) => {
  const numbers = fw.range(0, 4, 1);
  const sums = await numbers
    .map((x) => [x % 2, x])
    .reduceByKey((a, b) => a + b, 1)
    .collect();
  for (const mode of ["error", "ignore", "append", "overwritePartitions", "overwrite"])
    await numbers.saveAsTextFile(`${out}/text`, { mode });
  const failing = numbers.map((x) => {
    if (x === 3) throw new Error("meant to fail");
    return x;
  });
  const discarded = await failing.saveAsTextFile(`${out}/failed`).catch(() => true);

  const table = await fw.sql("SELECT range AS n, range % 2 AS odd FROM range(4)");
  await table.write.partitionBy("odd").parquet(`${out}/table`);
  const rows = await (await fw.read.parquet(`${out}/table`)).count();

  // Too large for a message, as a capture and as a result.
  const large = Buffer.alloc(7 << 20, 1);
  const [[echo, own, width, inTask]] = await fw
    .textFile(url, 1)
    .mapAsync(async (line) => {
      await writeFile(`${out}/own`, line);
      const { default: sharp } = await import("sharp");
      const create = { width: 8, height: 4, channels: 3, background: "red" };
      const image = await sharp({ create }).resize(2).png().toBuffer({ resolveWithObject: true });
      return [large, String(await readFile(`${out}/own`)), image.info.width, await secret(secretName)];
    })
    .collect();
  const secrets = [inTask, await secret(secretName)].map((value) => value.length);
  return { sums: sums.sort(), discarded, rows, echoed: echo.length, own, width, secrets };
});
