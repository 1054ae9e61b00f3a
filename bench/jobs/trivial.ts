import { job } from "fanwise";

export default job((fw, args) => fw.range(0, Number(args.n), 2).reduce((a, b) => a + b));
