// The job of the default app's trigger: counts the words of incoming/NAME.txt into the folder results/NAME.txt/.
//
//     aws s3 cp book.txt s3://$DATA_BUCKET/incoming/
//     fanwise runs --backend aws
import { job } from "fanwise";

export default job(async (fw, args) => {
  const results = `s3://${args.bucket}/${args.key.replace(/^incoming\//, "results/")}`;
  await fw
    .textFile(args.url)
    .flatMap((line) => line.split(/\s+/))
    .filter((word) => word !== "")
    .map((word) => [word, 1])
    .reduceByKey((a, b) => a + b)
    .map(([word, count]) => `${word}\t${count}`)
    .saveAsTextFile(results, { mode: "overwrite" });
  return results;
});
