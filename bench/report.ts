// Writes the pages of some runs, times them in Chromium, and takes their pictures in light and dark.
//
//     npx tsx bench/report.ts                  all cases, into .cache/report/
//     npx tsx bench/report.ts primes --readme  also docs/images/report.png
import { mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { Argument, Command } from "commander";
import { median } from "d3-array";
import type { Page } from "playwright-core";
import sharp from "sharp";
import { packageRoot } from "../core/package-root.ts";
import { writeReport } from "../driver/report/file.ts";
import type { RunReport } from "../driver/report/report.ts";
import { CACHE } from "./cache.ts";
import { CASES } from "./report/cases.ts";
import { launchChromium } from "./report/chromium.ts";
import { markdown } from "./table.ts";

const FOLDER = join(CACHE, "report");
const ROUNDS = 5;
/** The charts are drawn in the frame after their width is known, and the third starts once that is painted. */
const PAINTED = "for (let n = 0; n < 3; n++) await new Promise(requestAnimationFrame);";

const command = new Command("npx tsx bench/report.ts")
  .addArgument(new Argument("[cases...]", "all, if none is named").choices(Object.keys(CASES)))
  .option("--again", "use the reports of the last time, and run no job")
  .option("--readme", "make the README's picture, from primes")
  .parse();
const { again, readme } = command.opts<{ again?: true; readme?: true }>();

async function reportsOf(name: string): Promise<RunReport[]> {
  const file = join(FOLDER, `${name}.json`);
  if (!again) writeFileSync(file, JSON.stringify(await CASES[name]()));
  return JSON.parse(readFileSync(file, "utf8")) as RunReport[];
}

/** From the start of loading, and from a click on a header of the tasks' table, until the result is painted. */
async function timesOf(page: Page, url: string): Promise<string[]> {
  const rounds: number[][] = [];
  for (let round = 0; round < ROUNDS; round++) {
    await page.goto("about:blank");
    await page.goto(url);
    rounds.push(
      await page.evaluate(`(async () => {
        ${PAINTED}
        const loadedMs = performance.now();
        const header = document.querySelectorAll(".tasks th button")[3] ?? document.querySelector("th button");
        header.scrollIntoView();
        ${PAINTED}
        const startMs = performance.now();
        header.click();
        await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
        return [loadedMs, performance.now() - startMs];
      })()`),
    );
  }
  return [0, 1].map((at) => `${median(rounds, (times) => times[at])!.toFixed(0)} ms`);
}

async function picture(
  page: Page,
  url: string,
  width: number,
  colorScheme: "light" | "dark",
): Promise<Buffer> {
  await page.setViewportSize({ width, height: 900 });
  await page.emulateMedia({ colorScheme });
  await page.goto(url);
  await page.evaluate(`(async () => { scrollTo(0, 0); ${PAINTED} })()`);
  return page.screenshot({ fullPage: true });
}

/** The page down to the end of the timeline. */
async function readmePicture(page: Page, url: string): Promise<void> {
  const whole = await picture(page, url, 1280, "light");
  const { y, height } = (await page.locator("#timeline").boundingBox())!;
  const folder = join(packageRoot(), "docs", "images");
  mkdirSync(folder, { recursive: true });
  await sharp(whole)
    .extract({ left: 0, top: 0, width: 1280, height: Math.ceil(y + height + 16) })
    .png({ palette: true, dither: 0 })
    .toFile(join(folder, "report.png"));
}

mkdirSync(FOLDER, { recursive: true });
const browser = await launchChromium();
try {
  const rows: string[][] = [];
  for (const name of command.args.length > 0 ? command.args : Object.keys(CASES)) {
    const reports = await reportsOf(name);
    const file = join(FOLDER, `${name}.html`);
    writeReport(file, reports[0], reports[1]);
    const url = pathToFileURL(file).href;
    const page = await browser.newPage({ viewport: { width: 1360, height: 900 } });
    const stages = reports.flatMap(({ jobs }) => jobs.flatMap((job) => job.stages));
    const sizes = [statSync(file).size, gzipSync(readFileSync(file)).length].map(
      (size) => `${Math.round(size / 1000)} kB`,
    );
    const counts = [stages.length, stages.flatMap(({ tasks }) => tasks).length].map(String);
    rows.push([name, ...counts, ...sizes, ...(await timesOf(page, url))]);
    writeFileSync(join(FOLDER, `${name}-light.png`), await picture(page, url, 1360, "light"));
    writeFileSync(join(FOLDER, `${name}-dark.png`), await picture(page, url, 1360, "dark"));
    writeFileSync(join(FOLDER, `${name}-narrow.png`), await picture(page, url, 390, "light"));
    if (readme && name === "primes") await readmePicture(page, url);
    await page.close();
  }
  console.log(markdown(["Case", "Stages", "Tasks", "File", "Gzipped", "Load", "Sort"], rows));
  console.error(`The pages and their pictures are in ${FOLDER}.`);
} finally {
  await browser.close();
}
