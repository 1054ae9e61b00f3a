// The characters of the words that occur at least 1,000 times. Two shuffles make three stages.
//
//     fanwise run examples/character-count.ts input=books/ least=1000
import { job } from "fanwise";
import { sampleBook } from "./lib/sample-data.ts";

export default job(async (fw, args) => {
  const least = Number(args.least ?? 1000);
  const counts = await fw
    .textFile(args.input ?? (await sampleBook("book.txt")))
    .flatMap((line) => line.split(" "))
    .map((word) => [word, 1])
    .reduceByKey((a, b) => a + b)
    .filter(([, count]) => count >= least)
    .flatMap(([word]) => word)
    .map((character) => [character, 1])
    .reduceByKey((a, b) => a + b)
    .collect();
  return counts.sort(([a], [b]) => (a < b ? -1 : 1));
});
