// Compresses each of many small objects. A few tasks each keep many calls in flight, and together they stay
// within one rate, as they would have to for a service with a quota.
//
//     fanwise run examples/many-files.ts input=s3://bucket/in/ out=s3://bucket/out rate=1000
//
// The copies lie side by side in `out`, so the files need names of their own.
import { basename } from "node:path";
import { gzipSync } from "node:zlib";
import { job, readFile, writeFile } from "fanwise";
import { SAMPLES } from "./lib/sample-data.ts";

export default job(async (fw, args) => {
  const out = args.out ?? `${SAMPLES}/compressed`;
  const copies = await fw
    .files(args.input ?? (await sampleFiles(Number(args.files ?? 5000))))
    .mapAsync(
      async ({ url }) => {
        const startMs = Date.now();
        await writeFile(`${out}/${basename(url)}.gz`, gzipSync(await readFile(url)));
        return startMs;
      },
      { concurrency: 32, ratePerSecond: Number(args.rate ?? 1000), retries: 2, timeoutMs: 30_000 },
    )
    .stats();
  return { files: copies.count, seconds: (copies.max - copies.min) / 1000 };
});

async function sampleFiles(count: number): Promise<string> {
  const folder = `${SAMPLES}/notes-${count}`;
  for (let index = 0; index < count; index++)
    await writeFile(`${folder}/${index}.txt`, `Note ${index}\n`.repeat(20));
  return folder;
}
