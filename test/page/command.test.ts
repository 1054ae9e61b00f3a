import { chmodSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import { run } from "../../driver/index.ts";
import { CLI, jobProject, node, project, ROOT } from "../support/cli.ts";
import { column, eventually, hasChromium, openFile, openReport } from "./open.ts";
import { report, SHOP, stage, task } from "./reports.ts";

const MARKUP = `</script><script>alert(1)</script><!--<script><img src=x onerror=alert(2)></title></style>&amp;$&'"\u2028`;

describe.skipIf(!hasChromium)("pages of real runs", () => {
  test("primes shows the one task's share, and the comparison shows the cure", async () => {
    const [cwd, n] = [project(), 600_000];
    const primes = (...args) =>
      node([CLI, "run", join(ROOT, "examples/primes.ts"), `n=${n}`, "--no-adaptive", ...args], { cwd });
    await primes("--report", "before.json");
    await primes("repartition=8", "--report", "after.html");
    const compared = await node([CLI, "report", "before.json", "latest"], { cwd });
    const page = await openFile(join(cwd, compared.stdout.trim()));

    expect(await page.locator(".args").allTextContents()).toEqual([`n=${n}`, `n=${n} repartition=8`]);

    const multiples = (last) =>
      Array.from({ length: last - 1 }, (_, at) => Math.floor(n / (at + 2)) - 1).reduce((a, b) => a + b);
    const share = Math.round((100 * multiples(n / 8)) / multiples(n));
    const skew = (side) =>
      page.getByRole("group", { name: `Run ${side}` }).filter({ hasText: "Is there skew" });
    await eventually(() => skew("A").locator("text.large").first().textContent()).toBe(`${share}%`);
    expect(await skew("A").locator(".badge").textContent()).toContain("problem");
    expect(await skew("B").locator(".verdict").textContent()).not.toMatch(/^In data/);
    expect((await column(page, "Totals", "B against A")).filter((text) => text === "33% more")).toHaveLength(
      2,
    );
    await skew("A").getByRole("link").click();
    await eventually(() => column(page, "Tasks of stage", "Records out")).toContain(
      multiples(n / 8).toLocaleString("en-US"),
    );

    const after = await openFile(join(cwd, "after.html"));
    await after
      .locator("#stages")
      .getByRole("row", { name: /flatMap/ })
      .getByRole("link")
      .click();
    await eventually(() => after.locator(".steps").textContent()).toMatch(/flatMap primes\.ts:15/);
    const counts = (await column(after, "Tasks of stage", "Records out")).map((text) =>
      Number(text.replaceAll(",", "")),
    );
    expect(Math.max(...counts) / multiples(n)).toBeLessThan(0.2);
  });

  test("sql, resume and run() write pages too", async () => {
    const cwd = jobProject(`return fw.range(0, 10, 2).count();`);
    const store = join(cwd, ".fanwise");
    await run(join(cwd, "job.ts"), { store, report: join(cwd, "run.html") });
    await node([CLI, "resume", "latest", "--report", "resume.html"], { cwd });
    await node([CLI, "sql", "SELECT count(*) FROM range(10)", "--report", "sql.html"], { cwd });
    for (const name of ["run", "resume", "sql"]) {
      const page = await openFile(join(cwd, `${name}.html`));
      expect(await page.locator("h1").textContent(), name).toContain("succeeded");
      expect(await page.locator(".answer").count(), name).toBe(4);
    }
  });

  test("markup in a failed run's key and message stays text", async () => {
    const cwd = jobProject(`
      return fw.parallelize([[args.key, 1]]).map(([key]) => { throw new Error("bad " + key); }).collect();`);
    const { code } = await node([CLI, "run", "job.ts", `key=${MARKUP}`, "--report", "out/r.HTML"], { cwd });
    expect(code).toBe(1);
    const page = await openFile(join(cwd, "out/r.HTML"));
    expect((await page.locator("h2").allTextContents()).slice(0, 2)).toEqual(["Errors", "Answers"]);
    expect(await page.locator("#errors .message").first().textContent()).not.toContain("input:");
    await page.getByRole("link", { name: "See the errors" }).click();
    expect(await page.locator("#errors .message").last().textContent()).toBe(`Error: bad ${MARKUP}`);
    expect(await page.locator("#errors dd").last().textContent()).toContain("</script><script>alert(1)");
    expect(await page.locator("#errors pre").first().textContent()).toContain("job.ts:3");
    expect(await page.locator(".args").textContent()).toBe(`key=${MARKUP}`);
    expect(await page.locator("script, img").count()).toBe(2);
  });

  test("so does markup in every other text, and only an https log is a link", async () => {
    const error = (logUrl) => ({ name: MARKUP, message: logUrl, stack: MARKUP, input: MARKUP, logUrl });
    const urls = [
      "javascript:alert(3)",
      " JavaScript:alert(4)//https://",
      "data:text/html,x",
      "https://127.0.0.1:9/log",
    ];
    const tasks = [
      task(0, 0, 9, { piece: MARKUP }),
      ...urls.map((url, at) => task(1, at, 5, { status: "failed", error: error(url) })),
    ];
    const texts = (...names) => Object.fromEntries(names.map((name) => [name, MARKUP]));
    const more = {
      steps: [texts("name", "site", "avoidedShuffle")],
      notes: [MARKUP],
      output: { kind: "shuffle", by: MARKUP },
    };
    const page = await openReport(
      report([{ ...texts("action", "site"), stages: [stage(0, [], [MARKUP], tasks, more)] }], {
        ...texts("runId", "name"),
        answers: SHOP.answers.map((answer) => ({ ...answer, ...texts("text", "evidence") })),
        findings: [{ stage: 0, ...texts("kind", "message", "summary", "site", "done", "remedy") }],
      }),
    );
    for (const selector of [
      "h1",
      ".verdict",
      ".findings",
      ".step",
      ".operators",
      ".steps",
      ".tasks tbody th",
      "pre",
    ])
      expect(await page.locator(selector).first().textContent(), selector).toContain(MARKUP);
    expect(await page.title()).toContain(MARKUP);
    expect(await page.locator("script, img").count()).toBe(2);
    const links = await page
      .locator("a:not([href^='#'])")
      .evaluateAll((all) => all.map((a) => a.getAttribute("href")));
    expect(links).toEqual(urls.slice(-1));
    const policy = await page.locator("meta[http-equiv]").getAttribute("content");
    expect(policy).toMatch(
      /^default-src 'none'; script-src 'sha256-[^']+'; style-src 'sha256-[^']+'; img-src data:;/,
    );
  });
});

describe("fanwise report", () => {
  const files = { "a.json": JSON.stringify({ ...SHOP, runId: "../a b" }) };

  test("--open writes the page, with its licences, and hands it to the browser", async () => {
    const cwd = project({ ...files, browser: '#!/bin/sh\nprintf %s "$1" > opened' });
    chmodSync(join(cwd, "browser"), 0o755);
    const { stdout, stderr } = await node([CLI, "report", "a.json", "--open"], {
      cwd,
      env: { BROWSER: "./browser" },
    });
    const file = join(cwd, ".fanwise/reports/___a_b.html");
    expect([join(cwd, stdout), stderr]).toEqual([`${file}\n`, ""]);
    await eventually(async () => readFileSync(join(cwd, "opened"), "utf8")).toBe(pathToFileURL(file).href);
    for (const name of ["preact", "d3-array", "@dagrejs/dagre", "@dagrejs/graphlib"])
      expect(readFileSync(file, "utf8")).toContain(
        readFileSync(join(ROOT, "node_modules", name, "LICENSE"), "utf8"),
      );

    const without = await node([CLI, "report", "a.json", "--open", "--report", "r.html"], {
      cwd,
      env: { BROWSER: "./none" },
    });
    expect(without).toMatchObject({
      code: 0,
      stderr: expect.stringContaining("Open r.html yourself, or set BROWSER"),
    });
  });

  test.each([
    [["a.json", "a.json", "--report", "r.json"], /A comparison needs a page.*Name an \.html file/],
    [["a.json", "--report", "r.pdf"], /\.json or \.html file/],
    [["missing.json"], /Cannot read the report missing\.json/],
    [["cut.json"], /cut\.json is not a run report \(jobs\.0\.stages: .*Give a file that --report/],
    [["new.json"], /has version 2.*Upgrade fanwise/],
  ])("%j is refused", async (args, message) => {
    const cwd = project({
      ...files,
      "cut.json": JSON.stringify(report([{ action: "count" }])),
      "new.json": JSON.stringify({ ...SHOP, version: 2 }),
    });
    const { code, stderr } = await node([CLI, "report", ...args], { cwd });
    expect(stderr).toMatch(message);
    expect(code).not.toBe(0);
    expect(existsSync(join(cwd, "r.json"))).toBe(false);
  });
});
