/** Reads a report that `--report FILE.json` wrote. */
import { readFileSync } from "node:fs";
import { z } from "zod";
import { FanwiseError, messageOf } from "../../core/errors.ts";
import { REPORT_VERSION, type RunReport } from "./report.ts";

const numbers = (...names: string[]): Record<string, z.ZodNumber> =>
  Object.fromEntries(names.map((name) => [name, z.number()]));

const flow = z.object(numbers("records", "bytes"));
const failure = z.object({ name: z.string(), message: z.string(), stack: z.string() }).optional();
const task = z.object({
  ...numbers(
    "partition",
    "attempt",
    "startMs",
    "durationMs",
    "recordsOut",
    "spilledBytes",
    "peakMemoryBytes",
  ),
  status: z.enum(["running", "succeeded", "failed", "discarded"]),
  error: failure,
  input: flow,
  shuffleRead: flow,
  shuffleWrite: flow,
});
const stage = z.object({
  ...numbers("id", "partitions"),
  parents: z.array(z.number()),
  operators: z.array(z.string()),
  tasks: z.array(task),
});

/** What the reports of every release have. */
const REPORT = z.object({
  version: z.literal(REPORT_VERSION),
  runId: z.string(),
  durationMs: z.number(),
  status: z.enum(["running", "succeeded", "failed", "cancelled"]),
  error: failure,
  jobs: z.array(z.object({ action: z.string(), stages: z.array(stage) })),
  requests: z.object(numbers("invoke", "get", "put", "list")),
  cost: z.object(numbers("usd")),
  findings: z.array(z.object({ kind: z.string(), stage: z.number(), message: z.string() })),
  badRows: z
    .array(
      z.object({
        paths: z.array(z.string()),
        count: z.number(),
        first: z.object({ file: z.string(), line: z.number(), reason: z.string() }),
      }),
    )
    .optional(),
});

export function isReport(value: unknown): boolean {
  return REPORT.safeParse(value).success;
}

export function readReport(path: string): RunReport {
  const remedy = "Give a file that --report FILE.json wrote, or a run's id.";
  let value: Partial<Record<"version", unknown>> | null;
  try {
    value = JSON.parse(readFileSync(path, "utf8")) as typeof value;
  } catch (cause) {
    throw new FanwiseError("BAD_INPUT", `Cannot read the report ${path}: ${messageOf(cause)}. ${remedy}`);
  }
  if (typeof value?.version === "number" && value.version > REPORT_VERSION && "runId" in value) {
    throw new FanwiseError(
      "NEWER_FORMAT",
      `The report ${path} has version ${value.version}, and this fanwise reads ${REPORT_VERSION}. Upgrade fanwise.`,
    );
  }
  const fault = REPORT.safeParse(value).error?.issues[0];
  if (fault === undefined) return value as RunReport;
  const place = fault.path.length > 0 ? `${fault.path.join(".")}: ` : "";
  throw new FanwiseError("BAD_INPUT", `${path} is not a run report (${place}${fault.message}). ${remedy}`);
}
