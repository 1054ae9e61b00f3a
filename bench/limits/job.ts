import { job } from "fanwise";
import { CASES } from "./cases.ts";

export default job((fw, args) => CASES[args.case].run(fw, args.input));
