import { job } from "fanwise";
import { DATASETS } from "./datasets.ts";
import { FRAMES } from "./frames.ts";

export default job((fw, args) => {
  if (args.axis === "idle")
    return fw
      .range(0, 1)
      .map((x) => x)
      .count();
  if (args.axis === "idle-sql") return fw.sql("FROM range(1)").count();
  return { ...DATASETS, ...FRAMES }[args.axis].run(fw, Number(args.n), args.input);
});
