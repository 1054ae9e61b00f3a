// A gzip file cannot be split, so one task reads it all. `repartition` spreads the costly work that follows.
//
//     fanwise run examples/one-gzip.ts input=big.txt.gz partitions=8
import { createHash } from "node:crypto";
import { job } from "fanwise";
import { sampleBook } from "./lib/sample-data.ts";

export default job(async (fw, args) =>
  fw
    .textFile(args.input ?? (await sampleBook("book.txt.gz", 100_000)))
    .repartition(Number(args.partitions ?? 8))
    .map((line) => createHash("sha256").update(line).digest("hex"))
    .min(),
);
