/** The report as one page that needs no other file. The page's own code is in report-page/, and is prebuilt. */
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { packageRoot } from "../../core/package-root.ts";
import type { Flow, RunReport } from "./report.ts";

const ICON =
  "data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 16 16'%3E" +
  "%3Cpath fill='%233b6fe0' d='M1 2h14v3H1zM1 7h9v3H1zM1 12h5v3H1z'/%3E%3C/svg%3E";

/** Of one run, or of two side by side. */
export function pageOf(reports: readonly RunReport[]): string {
  const [script, style] = ["page.js", "page.css"].map((name) =>
    readFileSync(join(packageRoot(), "dist", "report-page", name), "utf8"),
  );
  const policy =
    `default-src 'none'; script-src '${hashOf(script)}'; style-src '${hashOf(style)}'; ` +
    "img-src data:; base-uri 'none'; form-action 'none'";
  const title = reports.map(({ name, runId }) => (name ? `${name} ${runId}` : runId)).join(" and ");
  // With no "<" in it, nothing in the data can end its element or open a comment.
  const data = JSON.stringify(reports, withoutEmptyFlows).replaceAll("<", "\\u003c");
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="referrer" content="no-referrer">
<title>${title.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`)} · fanwise</title>
<link rel="icon" href="${ICON}">
<style>${style}</style>
</head>
<body>
<noscript>This report needs JavaScript. "fanwise report RUN" prints the same as JSON.</noscript>
<div id="page"></div>
<script id="reports" type="application/json">${data}</script>
<script>${script}</script>
</body>
</html>
`;
}

function hashOf(text: string): string {
  return `sha256-${createHash("sha256").update(text).digest("base64")}`;
}

/** Most of a task's five flows are empty, and the page puts them back. */
function withoutEmptyFlows(_: string, value: unknown): unknown {
  const flow = value as Partial<Flow> | null | undefined;
  return flow?.records === 0 && flow.bytes === 0 ? undefined : value;
}
