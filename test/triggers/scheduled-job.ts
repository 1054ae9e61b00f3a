import { job } from "fanwise";

export default job((_, args) => {
  if (args.time.startsWith(args.failsOn)) throw new Error("Nothing works on the 13th.");
  return args;
});
