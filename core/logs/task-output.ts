/** Tasks cannot write a run's logs, so what one prints rides in its reply. */
import { LOG_TASK_CHARACTERS_MAX } from "../limits.ts";
import type { Printed, Reply } from "../messages.ts";
import { Capture } from "./capture.ts";
import { maskedFailure, noteCredentials, secretVariables } from "./secrets.ts";

const HALF = LOG_TASK_CHARACTERS_MAX / 2;
/** What a line takes besides its text, so that empty ones count too. */
const LINE_COST = 8;

/** Hears each of the first lines as it is printed, and then a gap if there are more. */
export type EarlyLines = (line: Printed[number]) => void;

/** Keeps the first lines and the last. */
export async function withOutput(task: () => Promise<Reply>, onEarly?: EarlyLines): Promise<Reply> {
  noteCredentials();
  const [first, last]: string[][] = [[], []];
  let [firstSize, lastSize, dropped] = [0, 0, 0];
  const capture = new Capture((line) => {
    if (firstSize < HALF) {
      firstSize += line.length + LINE_COST;
      first.push(line);
      return onEarly?.(line);
    }
    if (last.push(line) === 1 && dropped === 0) onEarly?.({});
    for (lastSize += line.length + LINE_COST; lastSize > HALF; dropped++)
      lastSize -= (last.shift() as string).length + LINE_COST;
  });
  const reply = await capture.run(task).finally(() => capture.end());
  if (reply.kind !== "done" && reply.kind !== "failed") return reply;
  const printed: Printed = [...first, ...(dropped > 0 ? [{ dropped }] : []), ...last];
  return {
    ...reply,
    ...(reply.kind === "failed" && { failure: maskedFailure(reply.failure) }),
    ...(printed.length > 0 && { printed }),
    ...(secretVariables.size > 0 && { secrets: [...secretVariables] }),
  };
}
