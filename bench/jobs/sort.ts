import { job } from "fanwise";

export default job((fw, args) =>
  fw
    .textFile(args.input)
    .sortBy((line) => line.slice(0, 10))
    .saveAsTextFile(args.output),
);
