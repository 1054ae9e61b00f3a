/** What travels to tasks is sent in requests and stored with the run, as are a run's args. So none may hold a secret. */
import { FanwiseError } from "../../core/errors.ts";
import { credentialsInEnvironment } from "../../core/logs/credentials.ts";
import { REFUSED_CHARACTERS_MIN, secretIn } from "../../core/logs/secrets.ts";

/** `what` is the subject of the message. */
export function checkNoSecret(bytes: Buffer, what: () => string): void {
  const secret = secretIn(bytes);
  if (secret === undefined) return;
  throw new FanwiseError(
    "CANNOT_CAPTURE",
    `${what()} holds ${secret}, and would be stored with the run. Call secret() inside a callback, as in ` +
      "mapAsync or an async mapPartitions. For AWS, a task has credentials of its own.",
  );
}

export function checkNoCredentials(args: Readonly<Record<string, string>>): void {
  for (const [credential, variable] of credentialsInEnvironment()) {
    const name = Object.keys(args).find((each) => args[each].includes(credential));
    if (name === undefined || credential.length < REFUSED_CHARACTERS_MIN) continue;
    throw new FanwiseError(
      "BAD_OPTION",
      `The arg ${name} holds the credential in ${variable}, and args are stored with the run. ` +
        `Leave it out, and call secret("${variable}") where it is needed.`,
    );
  }
}
