import { describeAwsError, explainSettings, explainSilence, statusOf } from "../../core/aws-faults.ts";

export interface Finding {
  readonly check: string;
  /** With a `warning`, jobs run all the same. */
  readonly status: "ok" | "warning" | "failed" | "skipped";
  /** For a warning or a failure, the cause and the remedy. */
  readonly message: string;
}

export interface Verdict extends Omit<Finding, "check"> {
  /** The service did not answer. */
  readonly isSilent?: boolean;
}

export const ok = (message: string): Verdict => ({ status: "ok", message });
export const warning = (message: string): Verdict => ({ status: "warning", message });
export const failed = (message: string): Verdict => ({ status: "failed", message });
export const skipped = (message: string): Verdict => ({ status: "skipped", message });

/** Not by a signal: the SDK heeds one only once it has credentials, and a credential helper can hang too. */
export async function within<T>(ms: number, work: Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    const error = Object.assign(new Error(`nothing came in ${ms / 1000} s`), { name: "TimeoutError" });
    timer = setTimeout(reject, ms, error);
  });
  return Promise.race([work, late]).finally(() => clearTimeout(timer));
}

/** For a request that only this command makes. Jobs run without leave for it. */
export function verdictOfError(error: unknown, service: string, permission: string): Verdict {
  const settings = explainSettings(error);
  if (settings) return failed(settings);
  const detail = describeAwsError(error);
  if (statusOf(error) === undefined) return { ...failed(explainSilence(service, detail)), isSilent: true };
  if (statusOf(error) === 403 || /^AccessDenied/.test(detail))
    return warning(`It cannot be checked (${detail}). Allow this caller ${permission}.`);
  return failed(`${service} answered with an error (${detail}). Check the endpoint, or try again later.`);
}
