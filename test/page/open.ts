import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { Browser, Page } from "playwright-core";
import { afterAll, expect, onTestFinished } from "vitest";
import { findChromium, launchChromium, NO_CHROMIUM } from "../../bench/report/chromium.ts";
import { writeReport } from "../../driver/report/file.ts";
import { project } from "../support/cli.ts";

export const hasChromium = findChromium() !== undefined;
if (!hasChromium && process.env.CI) throw new Error(`CI may not skip tests, but ${NO_CHROMIUM}`);
if (!hasChromium) console.error(`Skipping the tests of the report's page: ${NO_CHROMIUM}`);

let browser: Promise<Browser> | undefined;
afterAll(async () => (await browser)?.close());

/** The calling test fails if the page asks for anything but itself, breaks its policy, throws or opens a dialog. */
export async function openFile(file: string, hash = "") {
  const page = await (
    await (browser ??= launchChromium())
  ).newPage({ offline: true, viewport: { width: 1360, height: 900 } });
  const url = pathToFileURL(file).href;
  const faults: string[] = [];
  page.setDefaultTimeout(20_000);
  page.on("request", (request) => request.url().split("#")[0] === url || faults.push(request.url()));
  page.on("console", (message) => faults.push(message.text()));
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("dialog", (dialog) => (faults.push(dialog.message()), dialog.dismiss()));
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.goto(url + hash);
  return page;
}

export function openReport(report, other?) {
  const file = join(project(), "report.html");
  writeReport(file, report, other);
  return openFile(file);
}

/** The cells under a header, such as "Shuffle read bytes", on the table's present page. */
export function column(page: Page, table: string, header: string): Promise<string[]> {
  return page.getByRole("table", { name: table }).evaluate((element: HTMLTableElement, name) => {
    const at = [...element.rows[0].cells].findIndex((cell) => cell.textContent === name);
    const rows = [...element.rows].slice(1).filter(({ cells }) => cells.length > 1);
    return rows.map(({ cells }) => cells[at].textContent);
  }, header);
}

export const eventually = <T>(read: () => Promise<T>) => expect.poll(read, { timeout: 20_000, interval: 20 });

export const focused = (page: Page) =>
  page.evaluate(
    () => document.activeElement.getAttribute("aria-label") ?? document.activeElement.textContent,
  );

/** Presses Tab until the focus is on what has this name. */
export async function tabTo(page: Page, name: RegExp) {
  for (let presses = 0; presses < 100; presses++) {
    await page.keyboard.press("Tab");
    if (name.test(await focused(page))) return;
  }
  throw new Error(`Tab never reached ${name}`);
}

/** What axe finds wrong with roles, labels and contrast. */
export async function accessFaults(page: Page) {
  await page.evaluate(readFileSync(createRequire(import.meta.url).resolve("axe-core/axe.min.js"), "utf8"));
  // axe gives up on text over a gradient, such as the shadows of what scrolls.
  await page
    .locator(".scroller")
    .evaluateAll((all) => all.forEach((each) => (each.style.background = "none")));
  const { violations } = await page.evaluate(`axe.run({ preload: false, resultTypes: ["violations"] })`);
  return violations.flatMap(({ id, nodes }) =>
    nodes.map(({ html, failureSummary }) => `${id}: ${html} ${failureSummary}`),
  );
}
