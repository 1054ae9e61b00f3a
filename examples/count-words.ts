// How many words a text has. Narrow operators share a task, so this is one stage.
//
//     fanwise run examples/count-words.ts input=books/
import { job } from "fanwise";
import { sampleBook } from "./lib/sample-data.ts";

export default job(async (fw, args) =>
  fw
    .textFile(args.input ?? (await sampleBook("book.txt")))
    .map((line) => line.toLowerCase())
    .flatMap((line) => line.split(" "))
    .filter((word) => word !== "")
    .count(),
);
