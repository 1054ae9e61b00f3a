// Five ways to summarise a web server's log, each with the least shuffling that will do.
//
//     fanwise run examples/aggregations.ts input=access.log
import { job } from "fanwise";
import { parseVisit } from "./lib/access-log.ts";
import { sampleLog } from "./lib/sample-data.ts";

export default job(async (fw, args) => {
  const visits = fw.textFile(args.input ?? (await sampleLog(17)), 4).map(parseVisit);

  // Each key gets its own set, filled in place: no set is made for each record.
  const clientsByStatus = await visits
    .map(({ status, client }) => [status, client])
    .aggregateByKey(
      new Set<string>(),
      (clients, client) => clients.add(client),
      (a, b) => new Set([...a, ...b]),
    )
    .mapValues((clients) => clients.size)
    .collectAsMap();

  // Both sides are grouped into the same partitions, so cogroup adds no shuffle.
  const byClient = visits.map(({ client, status }) => [client, status]);
  const served = byClient.filter(([, status]) => status < 400).groupByKey(4);
  const refused = byClient.filter(([, status]) => status >= 400).groupByKey(4);
  const onlyRefused = await served
    .cogroup(refused)
    .filter(([, [groups]]) => [...groups].length === 0)
    .count();

  // A small table is sent to the tasks, where a join would shuffle the visits.
  const reasons = fw.broadcast(
    new Map([
      [404, "Not Found"],
      [500, "Internal Server Error"],
    ]),
  );
  const explained = await visits.filter(({ status }) => reasons.value.has(status)).count();

  // Tasks merge the 1,000 partial sums, and only a few reach the driver.
  const bytes = await visits.repartition(1000).treeAggregate(
    0,
    (sum, visit) => sum + visit.bytes,
    (a, b) => a + b,
  );

  return { clientsByStatus, onlyRefused, explained, bytes };
});
