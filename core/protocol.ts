import { PROTOCOL_VERSION } from "./deployment.ts";
import { FanwiseError } from "./errors.ts";

export interface Sender {
  /** As a sentence starts: "The driver". */
  readonly name: string;
  readonly protocol: unknown;
}

/** For a function of the stack, named `receiver`, before it reads anything else of a message. */
export function checkProtocol(receiver: string, { name, protocol }: Sender): void {
  if (protocol === PROTOCOL_VERSION) return;
  const known = typeof protocol === "number";
  const remedy =
    known && protocol > PROTOCOL_VERSION
      ? "Run `npx cdk deploy` with the release of fanwise that runs the job, and let it finish."
      : "Run the job again with the release of fanwise that deployed the stack.";
  throw new FanwiseError(
    "PROTOCOL_MISMATCH",
    `${name} ${known ? `speaks protocol version ${protocol}` : "names no protocol version"}, ` +
      `and the ${receiver} ${known ? "" : "speaks "}version ${PROTOCOL_VERSION}. ${remedy}`,
  );
}
