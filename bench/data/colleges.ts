import { COLLEGE_HEADER, collegeLines } from "../../examples/lib/sample-colleges.ts";
import { linesFile } from "./lines.ts";

const LINE_BYTES = 400;

/** A cached CSV file of the example's made-up colleges, of about this size. */
export function collegesFile(bytes: number): string {
  const count = Math.ceil(bytes / LINE_BYTES);
  const next = collegeLines();
  return linesFile(`colleges-59-${count}.csv`, 1 + count, (index) => (index === 0 ? COLLEGE_HEADER : next()));
}
