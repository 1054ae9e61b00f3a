import { job } from "fanwise";

/** One record for each task and no shuffle, so that nearly all of its time is overhead. */
export default job(async (fw, args) => {
  const partitions = Number(args.partitions);
  const numbers = await fw.range(0, partitions, partitions).collect();
  return { rows: numbers.length, total: numbers.reduce((a, b) => a + b), most: numbers.at(-1) };
});
