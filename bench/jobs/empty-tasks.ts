import { job } from "fanwise";

export default job((fw, args) =>
  fw
    .range(0, Number(args.tasks), Number(args.tasks))
    .map((number) => number)
    .collect(),
);
