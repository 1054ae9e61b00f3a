// Partitions the users by client, once. `input` is text, with a client's address and its credit on each line.
import { HashPartitioner, job } from "fanwise";

export default job(async (fw, args) => {
  await fw
    .textFile(args.input)
    .map((line) => line.split(","))
    .map(([client, credit]) => [client, Number(credit)])
    .partitionBy(new HashPartitioner(Number(args.partitions ?? 16)))
    .saveAsObjectFile(args.users, { mode: "overwrite" });
});
