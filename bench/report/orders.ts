// Fails on a line that is not JSON.
import { job } from "fanwise";

export default job((fw, args) =>
  fw
    .textFile(args.input, 6)
    .map((line) => JSON.parse(line) as { shop: number; cents: number })
    .map(({ shop, cents }) => [shop, cents])
    .reduceByKey((a, b) => a + b)
    .collect(),
);
