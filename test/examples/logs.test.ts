import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { run as runInProcess } from "fanwise/testing";
import { describe, expect, test } from "vitest";
import { project, total } from "../support/cli.ts";
import { publicData } from "../support/shared.ts";
import { countEach, example, linesOf, sampleLines, shuffled, SPARK, tasksOf } from "./example.ts";

/** Read by position, apart from the examples' own parser. All the logs are of one month, in UTC. */
function visitsOf(lines) {
  return lines.map((line) => {
    const fields = line.split(" ");
    const [day, , , hour, minute, second] = fields[3].slice(1).split(/[/:]/).map(Number);
    const seconds = ((day * 24 + hour) * 60 + minute) * 60 + second;
    return {
      client: fields[0],
      seconds,
      page: fields[6],
      status: Number(fields[8]),
      bytes: Number(fields[9]) || 0,
    };
  });
}

describe("users and clicks", () => {
  test("only the clicks are shuffled, in this run and the next, and the answers are Spark's", async (context) => {
    const lines = linesOf(publicData(context, "logs/access.log"));
    const cwd = project();
    for (const day of [17, 18]) {
      writeFileSync(join(cwd, `${day}.log`), lines.filter((line) => line.includes(`[${day}/May`)).join("\n"));
    }
    const users = countEach(lines.map((line) => line.split(" ")[0]));
    await runInProcess((fw) =>
      fw.parallelize(users, 4).saveAsSequenceFile(join(cwd, "users"), { valueType: "int" }),
    );
    const answers = [1, 2].map((turn) => {
      const { rows, addresses, sum } = SPARK[`partitioned_persist_join_${turn}`].answer;
      return { clicks: rows, clients: addresses, credit: sum };
    });

    const first = await example(
      "users-and-clicks",
      ["users=users", "logs=17.log,18.log", "save=saved", "--partitions", "4"],
      { cwd },
    );
    expect(first.result).toEqual(answers);
    const [one, two, saving] = first.report.jobs.map(({ stages }) => stages);
    expect([one, two, saving].map(tasksOf)).toEqual([[4, 2, 100], [2, 100], [100]]);
    expect([one, two].map((stages) => stages.map(shuffled))).toEqual([
      [1753, 1632, 0],
      [2893, 0],
    ]);

    const later = await example("users-and-clicks", ["saved=saved", "logs=18.log"], { cwd });
    expect(later.result).toEqual([answers[1]]);
    expect(tasksOf(later.stages)).toEqual([2, 100]);
    expect(later.stages.map(shuffled)).toEqual([2893, 0]);
  });

  test("on generated logs", async () => {
    const first = await example("users-and-clicks", ["save=saved"]);
    const expected = [17, 18].map((day) => {
      const indexOf = ({ client }) =>
        client
          .split(".")
          .slice(2)
          .reduce((high, low) => high * 256 + Number(low));
      const known = visitsOf(sampleLines(first, `access-${day}.log`))
        .map(indexOf)
        .filter((index) => index < 800);
      return {
        clicks: known.length,
        clients: new Set(known).size,
        credit: known.reduce((sum, index) => sum + (index % 50), 0),
      };
    });
    expect(first.result).toEqual(expected);
    const later = await example("users-and-clicks", ["saved=saved"], { cwd: first.cwd });
    expect(later.result).toEqual(expected);
    expect(later.stages.map(shuffled)).toEqual([5000, 0, 5000, 0]);
  });
});

describe.for(["a generated log", "a real log"])("on %s", (kind) => {
  async function onLog(name, context) {
    const input = kind === "a real log" && publicData(context, "logs/access.log");
    const run = await example(name, input ? [`input=${input}`] : []);
    return { ...run, visits: visitsOf(input ? linesOf(input) : sampleLines(run, "access-17.log")) };
  }

  test("aggregations", async (context) => {
    const { result, report, visits } = await onLog("aggregations", context);
    const clients = (test) =>
      new Set(visits.filter(({ status }) => test(status)).map(({ client }) => client));
    const served = clients((status) => status < 400);
    expect({ ...result, clientsByStatus: new Map(result.clientsByStatus) }).toEqual({
      clientsByStatus: new Map(
        visits
          .map(({ status }) => status)
          .filter((status, at, all) => all.indexOf(status) === at)
          .map((status) => [status, clients((other) => other === status).size]),
      ),
      onlyRefused: [...clients((status) => status >= 400)].filter((client) => !served.has(client)).length,
      explained: visits.filter(({ status }) => status === 404 || status === 500).length,
      bytes: visits.reduce((sum, { bytes }) => sum + bytes, 0),
    });

    const [sets, cogrouped, lookedUp, tree] = report.jobs.map(({ stages }) => stages);
    expect([sets, cogrouped, lookedUp, tree].map(tasksOf)).toEqual([[4, 4], [4, 4, 4], [4], [4, 1000, 31]]);
    expect(shuffled(sets[0])).toBeLessThanOrEqual(4 * result.clientsByStatus.length);
    expect(shuffled(lookedUp[0])).toBe(0);
    expect(total(tree[2], (task) => task.recordsOut)).toBe(31);
  });

  test("secondary sort", async (context) => {
    const { result, stages, visits } = await onLog("secondary-sort", context);
    const expected = new Map();
    for (const client of new Set(visits.map((visit) => visit.client))) {
      const own = visits.filter((visit) => visit.client === client).sort((a, b) => a.seconds - b.seconds);
      const starts = own.filter((visit, at) => at === 0 || visit.seconds - own[at - 1].seconds > 1800);
      expected.set(client, { first: own[0].page, last: own.at(-1).page, sessions: starts.length });
    }
    expect(new Map(result.sorted)).toEqual(expected);
    expect(new Map(result.grouped)).toEqual(expected);
    expect(tasksOf(stages)).toEqual([2, 4, 2, 4]);
  });
});
