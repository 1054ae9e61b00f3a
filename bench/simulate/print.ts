import type { StageReport } from "../../driver/report/report.ts";
import { markdown } from "../table.ts";
import { peakRss, type Simulated, whole } from "./cases.ts";
import type { Burst } from "./uploads.ts";

const seconds = (ms: number): string => `${(ms / 1000).toFixed(1)} s`;
const usd = (value: number): string => `$${value.toFixed(value < 0.1 ? 4 : 2)}`;
const sum = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0);

export function describe(simulated: Simulated): string {
  const { title, cloud, report, more } = simulated;
  const { bill } = cloud;
  const { invoke, get, put, list } = bill.requests;
  const { user, system } = process.cpuUsage();
  const figures = [
    ["Time", seconds(report.durationMs)],
    ["Cost", usd(bill.usd)],
    ["Of it requests", usd(bill.requestsUsd)],
    ["Cost by the run's own report", usd(report.cost.usd)],
    ["Invoke, GET, PUT, LIST", [invoke, get, put, list].map(whole).join("; ")],
    ["Refused by Lambda, by S3", [bill.throttles, bill.slowDowns].map(whole).join("; ")],
    ...more.map((row) => [...row]),
    ["Real peak RSS, driver and simulator", peakRss()],
    ["Real CPU time, driver and simulator", seconds((user + system) / 1000)],
  ];
  const header = ["Step", "Tasks", "Not accepted", "Time", "Mean in flight", "Share computing"];
  const tables = [markdown(["Simulated", "Figure"], figures), markdown(header, steps(simulated))];
  return [`### ${title} (simulated, not run on AWS)`, ...tables].join("\n\n");
}

export function describeBurst(burst: Burst): string {
  const { bill, model, lambda } = burst.cloud;
  const { invocations, machine } = burst.stack;
  const { get, put, list } = bill.requests;
  const figures = [
    ["Last run ends", seconds(burst.makespanMs)],
    ["Longest wait", seconds(burst.waitMsMax)],
    ["Wait of another trigger's run, of a detached run", burst.otherWaitsMs.map(seconds).join("; ")],
    ["Most coordinators, most functions", [burst.coordinatorsMax, lambda.widthMax].map(whole).join("; ")],
    ["Pairs out of order", `${(100 * burst.invertedShare).toFixed(1)}%`],
    ["Most runs that overtook one", whole(burst.overtakenMax)],
    ["Longest history", whole(burst.eventsMax)],
    [
      "Trigger, gate, coordinator, task",
      [...Object.values(invocations), lambda.log.length].map(whole).join("; "),
    ],
    ["Throttles, transitions", [bill.throttles, bill.transitions].map(whole).join("; ")],
    ["GET, PUT, LIST", [get, put, list].map(whole).join("; ")],
    ["Cost", usd(bill.usd)],
    ["Of it Step Functions", usd(bill.transitions * model.transitionUsd)],
  ];
  const title = `${whole(machine.executions.size)} runs at a limit of ${whole(model.accountConcurrency)}`;
  return `### ${title} (simulated, not run on AWS)\n\n${markdown(["Simulated", "Figure"], figures)}`;
}

/** The stages in the order that they started, and what the driver did alone before and after them. */
function steps({ report, cloud }: Simulated): string[][] {
  const spanOf = ({ tasks }: StageReport): number[] => [
    tasks[0].startMs,
    tasks.reduce((endMs, { startMs, durationMs }) => Math.max(endMs, startMs + durationMs), 0),
  ];
  const stages = report.jobs.flatMap((job) => job.stages).filter(({ tasks }) => tasks.length > 0);
  stages.sort((a, b) => spanOf(a)[0] - spanOf(b)[0]);
  const alone = (name: string, ms: number): string[] => [name, "", "", seconds(ms), "", ""];
  const rows = stages.map((stage) => {
    const [startMs, endMs] = spanOf(stage);
    const { tasks, operators, id } = stage;
    const taskMs = sum(tasks.map(({ durationMs }) => durationMs));
    const computedMs = sum(
      cloud.lambda.log.filter((each) => each.stage === id).map((each) => each.computedMs),
    );
    return [
      operators.join(" → "),
      whole(tasks.length),
      whole(tasks.filter(({ status }) => status !== "succeeded").length),
      seconds(endMs - startMs),
      whole(taskMs / (endMs - startMs)),
      `${whole((100 * computedMs) / taskMs)}%`,
    ];
  });
  const lastMs = spanOf(stages[stages.length - 1])[1];
  return [
    alone("Planning", spanOf(stages[0])[0]),
    ...rows,
    alone("Commit and clean-up", report.durationMs - lastMs),
  ];
}
