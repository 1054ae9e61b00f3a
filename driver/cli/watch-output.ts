import { fstatSync, writeFileSync } from "node:fs";
import { errnoOf, fileError } from "../../core/store/file-errors.ts";

/** Gives a way to ask whether some of standard output was lost, as to a full disk. */
export function watchForLostOutput(): () => Error | undefined {
  let fault: Error | undefined;
  process.stderr.on("error", () => undefined);
  process.stdout.on("error", (error) => {
    // A reader that has seen enough, such as `head`, is no fault.
    if (["ENOSPC", "EDQUOT", "EFBIG"].includes(errnoOf(error)))
      fault ??= fileError("write", "the output", error);
  });
  // Node's own stream takes a write of which only a part fitted for done.
  // After a plain stat of a pipe, Node's realpathSync stops following links, and `require` misses linked packages.
  if (fstatSync(process.stdout.fd, { bigint: true }).isFile()) {
    process.stdout._write = (chunk: Buffer, _, done) => {
      try {
        writeFileSync(process.stdout.fd, chunk);
      } catch (error) {
        fault ??= fileError("write", "the output", error);
      }
      done();
    };
  }
  return () => fault;
}
