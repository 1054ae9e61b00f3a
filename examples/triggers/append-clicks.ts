// Joins one uploaded log to the users, and appends the rows to the table `clicks`. The users were saved with their
// partitioner, so only the log is shuffled.
import { job } from "fanwise";
import { parseVisit } from "../lib/access-log.ts";

export default job(async (fw, { url, key, users }) => {
  const visits = fw
    .textFile(url)
    .map(parseVisit)
    .keyBy(({ client }) => client);
  await fw
    .objectFile<[string, number]>(users)
    .join(visits)
    .map(([client, [credit, { timeMs, page }]]) => ({
      client,
      credit,
      time: new Date(timeMs),
      page,
      log: key,
    }))
    .toDF({ client: "VARCHAR", credit: "INTEGER", time: "TIMESTAMP", page: "VARCHAR", log: "VARCHAR" })
    .write.mode("append")
    .saveAsTable("clicks");
});
