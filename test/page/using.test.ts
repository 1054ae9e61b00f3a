import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { ROOT } from "../support/cli.ts";
import {
  accessFaults,
  column,
  eventually,
  focused,
  hasChromium,
  openFile,
  openReport,
  tabTo,
} from "./open.ts";
import { report, SHOP, stage, task } from "./reports.ts";

const heading = (page) => page.locator("#stage h2").textContent();
const readout = (page) => page.locator(".readout").textContent();

describe.skipIf(!hasChromium)("the page", () => {
  test("bad rows stand above the answers, with their count and their folder", async () => {
    const first = { file: "in/<a>.csv", line: 1200, reason: "has 1 field where 2 are expected" };
    const page = await openReport({
      ...SHOP,
      badRows: [{ paths: ["in"], count: 2, first, savedTo: "bad/1" }],
    });
    expect(await page.locator(".bad-rows").textContent()).toBe(
      "Left out 2 bad rows of in. in/<a>.csv, line 1,200, has 1 field where 2 are expected. They are kept in bad/1.",
    );
  });

  test("by mouse: from an answer to its task, and through the tables", async () => {
    const page = await openReport(SHOP);
    const tasks = (header) => column(page, "Tasks of stage", header);
    expect((await page.locator("h2").allTextContents()).slice(0, 2)).toEqual(["Answers", "Findings"]);
    await page.locator("#answers").getByRole("link", { name: "Stage 0, task 1" }).click();
    await eventually(() => focused(page)).toBe("Stage 0, task 1");
    expect(await page.locator(".detail").textContent()).toContain("2,048 MB given, 50.0 MB used");

    expect(await tasks("Duration")).toEqual(["5.00 s", "2.00 s", "900 ms", "100 ms"]);
    await page.getByRole("button", { name: "Shuffle write bytes" }).click();
    await eventually(() => tasks("Shuffle write bytes")).toEqual(["2.0 MB", "30.0 kB", "500 B", "0"]);
    await page.getByRole("button", { name: "Shuffle write bytes" }).click();
    await eventually(() => tasks("Shuffle write records")).toEqual(["0", "91", "1,000", "9"]);
    expect(await page.locator(".tasks [aria-sort=ascending]").textContent()).toBe("Shuffle write bytes");
    await page.getByLabel("Show").selectOption("failed");
    await eventually(() => tasks("Task")).toEqual(["2"]);
    await page.locator("#answers").getByRole("link", { name: "Stage 0, task 1" }).click();
    await eventually(() => focused(page)).toBe("Stage 0, task 1");
    await page.locator("#errors").getByRole("link", { name: "Stage 0, task 2" }).click();
    await eventually(() => page.locator(".detail").textContent()).toMatch(
      /attempt 2 \(succeeded\).*day-2\.log.*at shop\.ts:9:3/s,
    );
    await page.getByRole("link", { name: "attempt 2 (succeeded)" }).click();
    await eventually(() => focused(page)).toBe("Stage 0, task 2, attempt 2");

    // The failed attempt is no part of the distribution.
    expect(await column(page, "Quantiles", "Median")).toEqual(["2.00 s", "30.0 kB", "91", "91", "50.0 MB"]);
    await page.getByRole("radio", { name: "Records out" }).check();
    await page.getByRole("img", { name: /^Records out of 3 tasks. Median 91/ }).waitFor();

    expect(await column(page, "Cost by stage", "Stage")).toEqual(["Stage 2", "Stage 0", "Stage 1"]);
    expect(await column(page, "Cost by stage", "Cost")).toEqual(["$0.0080", "$0.0060", "$0.0030"]);
    expect(await column(page, "Cost by kind", "Share")).toEqual([
      "75%",
      "0%",
      "0%",
      "10%",
      "0%",
      "15%",
      "100%",
    ]);
  });

  test("the graph marks shuffles and reuse, and leads to pieces and backups", async () => {
    const page = await openReport(SHOP);
    const [first, second] = [1, 2].map((number) =>
      page.getByRole("group", { name: `Stages of action ${number}` }),
    );
    expect(await first.textContent()).toMatch(/shuffle2\.0 MB.*textFile read\.ts:3partitionBy line 8/);
    expect(await second.textContent()).toMatch(
      /Stage 0.*reused.*Ran in action 1.*reduceByKey.*shuffle avoided/,
    );
    await second.getByRole("link", { name: /^Stage 2/ }).click();
    await eventually(() => page.locator("#stage").textContent()).toContain(
      "It is already partitioned by key.",
    );
    await first.getByRole("link", { name: /^Stage 1/ }).click();
    await eventually(() => heading(page)).toBe("Stage 1");
    await page.getByRole("button", { name: "Task", exact: true }).click();
    await eventually(() => column(page, "Tasks of stage", "Task")).toEqual(["0", "0·gh", "1", "1", "2–3"]);
    expect(await column(page, "Tasks of stage", "Spill")).toEqual(["0", "0", "–", "0", "0"]);
    const explained = await page.locator(".tasks dt").allTextContents();
    expect(explained).toEqual(["merged", "piece", "handed back", "backup", "discarded"]);
    await page.goBack();
    await eventually(() => heading(page)).toBe("Stage 2");
  });

  test("the timeline names the task under the pointer, zooms, and opens it", async () => {
    const page = await openReport(SHOP);
    const plot = page.getByRole("application");
    await plot.locator("path").first().waitFor();
    await plot.scrollIntoViewIfNeeded();
    const { x, y, width } = await plot.boundingBox();
    await page.mouse.move(x + width * 0.2, y + 10);
    await eventually(() => readout(page)).toMatch(
      /^Stage 0, task 2, attempt 2: succeeded, 2.00 s from 1.00 s/,
    );
    await page.mouse.move(x + width * 0.5, y + 10);
    await page.mouse.down();
    await page.mouse.move(x + width * 0.6, y + 10);
    await page.mouse.up();
    await eventually(() => plot.textContent()).toContain("5.5 s");
    await page.mouse.click(x + width * 0.7, y + 10);
    await eventually(() => focused(page)).toBe("Stage 1, task 0·gh");
  });

  test("by keyboard alone", async () => {
    const page = await openReport(SHOP);
    const press = async (...keys) => {
      for (const key of keys) await page.keyboard.press(key);
    };
    await tabTo(page, /^Timeline of 11 tasks/);
    await press("ArrowRight");
    await eventually(() => readout(page)).toMatch(/^Stage 0, task 1:/);
    await press("ArrowUp");
    await eventually(() => readout(page)).toMatch(/^Stage 0, task 2, attempt 2:/);
    await press("+", "End", "ArrowLeft", "Enter");
    await eventually(() => focused(page)).toBe("Stage 1, task 2–3");
    await press("Shift+Tab");
    await tabTo(page, /^Cost by stage/);
    await tabTo(page, /^Stage$/);
    await press("Space");
    await eventually(() => column(page, "Cost by stage", "Stage")).toEqual(["Stage 0", "Stage 1", "Stage 2"]);
    await tabTo(page, /^Stage 0$/);
    await press("Enter");
    await eventually(() => heading(page)).toBe("Stage 0");
    await tabTo(page, /^Quantiles$/);
    await press("Tab", "ArrowDown");
    await page.getByRole("img", { name: /^Histogram of Shuffle write bytes/ }).waitFor();
  });

  test("roles, labels and contrast hold in light and dark, and a narrow window does not scroll sideways", async () => {
    const page = await openReport(SHOP, {
      ...SHOP,
      status: "failed",
      error: { name: "E", message: "m", stack: "" },
    });
    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    expect(await accessFaults(page)).toEqual([]);
    await page.getByRole("link", { name: "Run B" }).click();
    await page.locator("#errors").getByRole("link").click();
    await page.locator(".detail").waitFor();
    expect(await accessFaults(page)).toEqual([]);
    const light = await background();
    await page.emulateMedia({ colorScheme: "dark" });
    expect(await background()).not.toBe(light);
    expect(await accessFaults(page)).toEqual([]);
    await page.getByLabel("Theme").selectOption("Light");
    await eventually(background).toBe(light);
    await page.setViewportSize({ width: 340, height: 700 });
    await eventually(() => page.evaluate(() => document.documentElement.scrollWidth)).toBe(340);
  });

  test("10,000 tasks in one stage and 300 stages make a small document, and every task can be reached", async () => {
    // 7,919 is prime, so the durations are 1 to 10,000 in a jumbled order.
    const tasks = Array.from({ length: 10_000 }, (_, at) =>
      task(at, Math.floor(at / 500) * 1e4, ((at * 7919) % 10_000) + 1),
    );
    const others = Array.from({ length: 299 }, (_, at) => ({
      action: "count",
      stages: [stage(at + 1, [0], ["count"], [task(0, 2e5 + at, 1)])],
    }));
    const page = await openReport(
      report([{ action: "count", stages: [stage(0, [], ["range"], tasks)] }, ...others]),
    );
    const first = async () => (await column(page, "Tasks of stage", "Task"))[0];
    expect(await first()).toBe(String(tasks.find(({ durationMs }) => durationMs === 10_000).partition));
    expect(await page.locator("*").count()).toBeLessThan(3000);
    const pager = page.getByRole("group", { name: "Pages of: Tasks" });
    await pager.getByRole("button", { name: "Last" }).click();
    await eventually(() => pager.textContent()).toContain("9,981–10,000 of 10,000");
    await page.getByRole("button", { name: "Task", exact: true }).click();
    await eventually(first).toBe("0");

    const linked = await openFile(new URL(page.url()).pathname, "#run=0&stage=0&task=7777");
    await eventually(() => focused(linked)).toBe("Stage 0, task 7777");
    await linked
      .getByRole("group", { name: "Pages of: All stages" })
      .getByRole("button", { name: "Last" })
      .click();
    await linked.locator("#stages").getByRole("link", { name: "Stage 299" }).click();
    await linked.getByRole("group", { name: "Stages of action 300" }).waitFor();
  });

  test("a stage that every round of a loop reads is drawn again beside the later ones", async () => {
    const rounds = Array.from({ length: 8 }, (_, at) =>
      stage(at + 1, [...new Set([0, at])], ["join"], [task(0, at + 1, 1)]),
    );
    const page = await openReport(
      report([{ action: "count", stages: [stage(0, [], ["links"], [task(0, 0, 1)]), ...rounds] }]),
    );
    expect(await page.locator(".arrow").count()).toBe(15);
    expect(await page.locator(".box.reused strong").allTextContents()).toEqual(Array(4).fill("Stage 0"));
  });

  test("running, cancelled and empty runs, and a report of an earlier release", async () => {
    const tasks = [task(0, 0, 1000), task(1, 4000, 0, { status: "running", peakMemoryBytes: 0 })];
    const jobs = [{ action: "count", stages: [stage(0, [], ["range"], tasks, { partitions: 5 })] }];
    const page = await openReport(
      report(jobs, { status: "running" }),
      report([], { status: "cancelled", durationMs: 0, cost: { usd: 0 } }),
    );
    expect(await page.locator(".notice").allTextContents()).toEqual([
      expect.stringMatching(/Still running.*1 task done and 1 running/),
      expect.stringMatching(/Cancelled with 0 tasks done/),
    ]);
    await page.getByRole("link", { name: "Run A" }).first().click();
    await eventually(() => column(page, "Tasks of stage", "Duration")).toEqual(["6.00 s", "1.00 s"]);
    expect(await page.locator(".box").textContent()).toContain("1 of 5 done");
    await page.getByRole("link", { name: "Run B" }).click();
    await eventually(() => page.locator("h2").allTextContents()).toEqual(["Answers", "Findings", "Cost"]);
    expect(await page.locator("main").innerHTML()).not.toMatch(/NaN|undefined|Infinity/);

    const stored = JSON.parse(readFileSync(join(ROOT, "test/fixtures/reports/version-1.json"), "utf8"));
    const old = await openReport(stored);
    expect(await old.locator("#answers").textContent()).toContain("an earlier release wrote it");
    expect(await column(old, "All stages", "Tasks")).toEqual(
      stored.jobs.flatMap(({ stages }) => stages.map(({ tasks }) => String(tasks.length))),
    );
    expect(await old.locator("main").innerHTML()).not.toMatch(/NaN|undefined|Infinity/);
  });
});
