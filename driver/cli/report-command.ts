import { join } from "node:path";
import { FanwiseError, messageOf } from "../../core/errors.ts";
import { checkOptions } from "../options.ts";
import { isPage, writeReport } from "../report/file.ts";
import type { RunReport } from "../report/report.ts";
import { reportOf } from "../runs/drive.ts";
import { openRun, type Place } from "../runs/open.ts";
import { escapedJson, printWarning } from "../terminal.ts";
import { openInBrowser } from "./browser.ts";

export interface ReportFlags extends Place {
  readonly report?: string;
  readonly open?: boolean;
}

/** Not the system's temporary folder, which a sandboxed browser cannot read. */
const PAGES_FOLDER = join(".fanwise", "reports");

export async function reportCommand(
  name: string,
  otherName: string | undefined,
  { open = false, ...options }: ReportFlags,
): Promise<number> {
  checkOptions(options);
  const needsPage = open || otherName !== undefined;
  if (needsPage && options.report !== undefined && !isPage(options.report)) {
    throw new FanwiseError(
      "BAD_OPTION",
      `${open ? "--open" : "A comparison"} needs a page, but --report is ${options.report}. Name an .html file.`,
    );
  }
  const report = await find(name, options);
  const other = otherName === undefined ? undefined : await find(otherName, options);
  if (options.report === undefined && !needsPage) {
    process.stdout.write(`${escapedJson(report)}\n`);
    return 0;
  }
  const path = options.report ?? pathFor(other ? [report, other] : [report]);
  try {
    writeReport(path, report, other);
  } catch (cause) {
    throw new FanwiseError("STORE_FAILED", `Cannot write the report to ${path}: ${messageOf(cause)}`);
  }
  if (options.report === undefined) process.stdout.write(`${path}\n`);
  if (open) {
    await openInBrowser(path).catch((error) =>
      printWarning(`No browser opened: ${messageOf(error)}. Open ${path} yourself, or set BROWSER.`),
    );
  }
  return 0;
}

async function find(name: string, place: Place): Promise<RunReport> {
  if (/\.json$/i.test(name)) return (await import("../report/read.ts")).readReport(name);
  const { runs, record } = await openRun(name, place);
  return reportOf(runs, record);
}

/** An id that came from a file may hold anything. */
function pathFor(reports: readonly RunReport[]): string {
  const ids = reports.map(({ runId }) => runId.replace(/[^\w-]/g, "_").slice(0, 100));
  return join(PAGES_FOLDER, `${ids.join("-and-")}.html`);
}
