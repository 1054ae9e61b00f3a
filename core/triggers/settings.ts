/** What the stack tells a trigger's function: two files beside its handler. */
import type { RunRecord, Trigger } from "../runs/record.ts";

export const SETTINGS_FILE = "trigger.json";
export const BUNDLE_FILE = "job.json";

export interface TriggerSettings extends Pick<RunRecord, "name" | "args" | "options"> {
  /** Without `watches`, it is a schedule. */
  readonly trigger: Trigger;
  /** The store's URL. */
  readonly store: string;
  readonly stateMachine: string;
}

type Environment = Record<string, string>;

/**
 * A string that `isLate`, such as a bucket's name, is known only once the stack is deployed. It goes into the
 * function's environment. All else stays in the file, as the environment holds only 4 KB.
 */
export function writeSettings(
  settings: TriggerSettings,
  isLate: (text: string) => boolean,
): { json: string; environment: Environment } {
  const late: string[] = [];
  const json = JSON.stringify(settings, (_, value: unknown) =>
    typeof value === "string" && isLate(value) ? { $late: late.push(value) - 1 } : value,
  );
  return { json, environment: Object.fromEntries(late.map((text, index) => [variableOf(index), text])) };
}

export function readSettings(json: string, environment: Partial<Environment>): TriggerSettings {
  return JSON.parse(json, (_, value: { $late?: unknown } | null) =>
    typeof value?.$late === "number" ? (environment[variableOf(value.$late)] ?? "") : value,
  ) as TriggerSettings;
}

function variableOf(index: number): string {
  return `FANWISE_SETTING_${index}`;
}
