import { writeWhole } from "../../core/store/file-write.ts";
import { pageOf } from "./html.ts";
import type { RunReport } from "./report.ts";

export function isPage(path: string): boolean {
  return /\.html$/i.test(path);
}

/** As a page or as JSON, by the file's extension. Only a page shows `other`, beside the first. */
export function writeReport(path: string, report: RunReport, other?: RunReport): void {
  const text = isPage(path)
    ? pageOf(other ? [report, other] : [report])
    : `${JSON.stringify(report, null, 1)}\n`;
  writeWhole(path, text);
}
