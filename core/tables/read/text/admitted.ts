import type { Flow } from "../../../messages.ts";
import type { Intake } from "../../../task/intake.ts";
import type { Text } from "./content.ts";

/** The texts that are still the task's to read. */
export async function* admitted(
  texts: AsyncIterable<Text>,
  flow: Flow,
  intake?: Intake,
): AsyncGenerator<Text> {
  for await (const text of texts) {
    if (intake && !(await intake.enter(text.split))) return;
    flow.bytes += text.split.end - text.split.start;
    yield text;
  }
}
