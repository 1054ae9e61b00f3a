import { examine } from "../doctor/doctor.ts";
import type { Finding } from "../doctor/finding.ts";
import { plural } from "../report/progress.ts";
import type { Place } from "../runs/open.ts";
import { escaped, escapedJson } from "../terminal.ts";

export interface DoctorOptions extends Place {
  readonly format: "table" | "json";
}

export async function doctorCommand({ format, ...place }: DoctorOptions): Promise<number> {
  const findings = await examine(place);
  const failures = findings.filter(({ status }) => status === "failed").length;
  process.stdout.write(`${format === "json" ? escapedJson(findings) : linesOf(findings).join("\n")}\n`);
  if (failures > 0) process.stderr.write(`error: ${plural(failures, "check")} failed.\n`);
  return failures > 0 ? 1 : 0;
}

/** No grid, since a remedy may be wider than the terminal. */
function linesOf(findings: readonly Finding[]): string[] {
  const width = Math.max(...findings.map(({ check }) => check.length));
  return findings.map(({ check, status, message }) => {
    const mark = status === "failed" ? "FAILED" : status;
    return `${mark.padEnd(8)} ${check.padEnd(width)}  ${escaped(message)}`;
  });
}
