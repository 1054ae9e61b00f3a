// Joins each new log to a large table of users. The users are partitioned once, and from then on only the
// clicks are shuffled. That holds in later runs too, which read the users from where the first saved them.
//
//     fanwise run examples/users-and-clicks.ts users=users.seq logs=monday.log,tuesday.log save=by-client/
//     fanwise run examples/users-and-clicks.ts saved=by-client/ logs=wednesday.log
//
// `users` is a SequenceFile of a client's address and a number: here, the client's credit. The sample
// that stands in for it is saved locally, so with --backend aws give `users` or `saved`.
import { type Args, type Dataset, type FanwiseContext, HashPartitioner, job } from "fanwise";
import { parseVisit } from "./lib/access-log.ts";
import { sampleClient, sampleLog, SAMPLES } from "./lib/sample-data.ts";

export default job(async (fw, args) => {
  const users = await loadUsers(fw, args);
  const logs = args.logs?.split(",") ?? [await sampleLog(17), await sampleLog(18)];
  const summaries = [];
  for (const log of logs) {
    const clicks = fw
      .textFile(log, 2)
      .map(parseVisit)
      .map(({ client, page }) => [client, page]);
    const rows = await users.join(clicks).collect();
    summaries.push({
      clicks: rows.length,
      clients: new Set(rows.map(([client]) => client)).size,
      credit: rows.reduce((sum, [, [credit]]) => sum + credit, 0),
    });
  }
  if (args.save) await users.saveAsObjectFile(args.save, { mode: "overwrite" });
  return summaries;
});

async function loadUsers(fw: FanwiseContext, args: Args): Promise<Dataset<[string, number]>> {
  if (args.saved) return fw.objectFile<[string, number]>(args.saved);
  return fw
    .sequenceFile<string, number>(args.users ?? (await sampleUsers(fw)))
    .partitionBy(new HashPartitioner(100))
    .persist();
}

async function sampleUsers(fw: FanwiseContext): Promise<string> {
  const path = `${SAMPLES}/users`;
  const users = fw.range(0, 800, 4).map((index) => [sampleClient(index), index % 50]);
  await users.saveAsSequenceFile(path, { mode: "overwrite", valueType: "int" });
  return path;
}
