// Each client's visits in order of time, in two ways. The shuffle does the sorting, so neither way needs a
// client's visits to fit in memory.
//
//     fanwise run examples/secondary-sort.ts input=access.log
import { HashPartitioner, job } from "fanwise";
import { parseVisit, type Visit } from "./lib/access-log.ts";
import { sampleLog } from "./lib/sample-data.ts";

/** A pause this long ends a session. */
const PAUSE_MS = 30 * 60_000;

interface Journey {
  first: string;
  last: string;
  sessions: number;
}

/** Takes visits that are in order of time for each client, with one client after another. */
function* journeys(visits: Iterable<Visit>): Generator<[string, Journey]> {
  let previous: Visit | undefined;
  let journey = { first: "", last: "", sessions: 0 };
  for (const visit of visits) {
    if (visit.client !== previous?.client) {
      if (previous) yield [previous.client, journey];
      journey = { first: visit.page, last: visit.page, sessions: 1 };
    } else if (visit.timeMs - previous.timeMs > PAUSE_MS) journey.sessions++;
    journey.last = visit.page;
    previous = visit;
  }
  if (previous) yield [previous.client, journey];
}

export default job(async (fw, args) => {
  const visits = fw.textFile(args.input ?? (await sampleLog(17)), 2).map(parseVisit);

  // The key holds the time, for the sort. The partitioner looks at the client alone.
  const byHash = new HashPartitioner(4);
  const byClient = {
    numPartitions: 4,
    getPartition: ([client]: [string, number]) => byHash.getPartition(client),
  };
  const sorted = visits
    .keyBy((visit): [string, number] => [visit.client, visit.timeMs])
    .repartitionAndSortWithinPartitions(byClient)
    .values()
    .mapPartitions(journeys);

  const grouped = visits
    .keyBy((visit) => visit.client)
    .groupByKeySorted((visit) => visit.timeMs, 4)
    .flatMap(([, own]) => journeys(own));

  return { sorted: await sorted.collectAsMap(), grouped: await grouped.collectAsMap() };
});
