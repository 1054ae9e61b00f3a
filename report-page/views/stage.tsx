/** One stage: what it does, how its tasks are distributed, and each of them. */
import { quantileSorted, sum } from "d3-array";
import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { OutputReport } from "../../driver/report/report.ts";
import { Histogram } from "../charts/histogram.tsx";
import { TaskBars } from "../charts/task-bars.tsx";
import { dollars, duration, plural, whole } from "../format.ts";
import { DURATION, isUsed, type Measure, measuresFor, MEMORY, titleOf } from "../measures.ts";
import { blamedTasks, type Stage, stageWithId, type Task, usdOf } from "../model.ts";
import { Badge, Facts, Scroller, Section, Site, StageLink } from "../parts.tsx";
import { spanMs } from "./stage-table.tsx";
import { TaskTable } from "./task-table.tsx";

const CHART_PX = 150;
const QUANTILES = { Least: 0, "25%": 0.25, Median: 0.5, "75%": 0.75, "95%": 0.95, Most: 1 };

export function StageView({ stage, task }: { stage: Stage; task?: Task }): VNode {
  const { run, action, steps, notes = [], output } = stage;
  const parents = stage.parents.flatMap((id) => stageWithId(run, id) ?? []);
  const usd = usdOf(stage);
  return (
    <Section id="stage" title={`Stage ${stage.id}`} hint={`of action ${action.number}: ${action.action}`}>
      <div class="card">
        <ol class="steps" aria-label="Steps">
          {steps.map(({ name, site }) => (
            <li>
              {name} <Site site={site} />
            </li>
          ))}
        </ol>
        <Facts
          facts={[
            ["Partitions", whole(stage.partitions)],
            ["Tasks", whole(stage.tasks.length)],
            ["Duration", duration(spanMs(stage))],
            ["Cost", usd !== undefined && dollars(usd)],
            ["Reads", parents.length > 0 && parents.map((parent) => <StageLink stage={parent} />)],
            ["Writes", output && outputText(output)],
          ]}
        />
        {steps
          .filter((step) => step.avoidedShuffle)
          .map(({ name, avoidedShuffle }) => (
            <p>
              <Badge tone="good">shuffle avoided</Badge> <strong>{name}:</strong> {avoidedShuffle}
            </p>
          ))}
        {notes.map((note) => (
          <p class="quiet">{note}</p>
        ))}
      </div>
      {stage.done.length > 0 && <Distribution key={`chart-${stage.index}`} stage={stage} task={task} />}
      <TaskTable key={stage.index} stage={stage} selected={task} />
    </Section>
  );
}

function outputText({ kind, by, reducers, combines }: OutputReport): string {
  const to = reducers === undefined ? "" : ` to ${plural(reducers, "partition")}`;
  const shuffle = [`a shuffle${to}`, by, combines && "combining first"].filter(Boolean).join(", ");
  const others = {
    held: "rows for a later stage",
    persist: "persisted partitions",
    result: "the action's result",
  };
  return { ...others, shuffle, files: "files" }[kind];
}

function Distribution({ stage: { done, run }, task }: { stage: Stage; task?: Task }): VNode {
  const [measure, setMeasure] = useState(DURATION);
  const blamed = useMemo(() => [...blamedTasks(run)].find((each) => done.includes(each)), [done]);
  const rows = useMemo(
    () =>
      measuresFor(done)
        .filter((each) => each === DURATION || isUsed(each, done))
        .map((each) => [each, figuresOf(each, done)] as const),
    [done],
  );
  const marked = task && done.includes(task) ? task : measure === DURATION ? blamed : undefined;
  const isAlarm = marked !== undefined && marked === blamed;
  return (
    <div class="card">
      <h3>Distribution over {plural(done.length, "finished task")}</h3>
      <div class="distribution">
        <Scroller label="Quantiles">
          <table aria-label="Quantiles">
            <thead>
              <tr>
                <th scope="col">Measure to draw</th>
                {[...Object.keys(QUANTILES), "Total"].map((name) => (
                  <th scope="col" class="figure">
                    {name}
                  </th>
                ))}
              </tr>
            </thead>
            {rows.map(([each, figures]) => (
              <tbody class={each === measure ? "selected" : undefined}>
                <tr>
                  <th scope="row">
                    <label>
                      <input
                        type="radio"
                        name="measure"
                        checked={each === measure}
                        onChange={() => setMeasure(each)}
                      />
                      {titleOf(each)}
                    </label>
                  </th>
                  {figures.map((text) => (
                    <td class="figure">{text}</td>
                  ))}
                </tr>
              </tbody>
            ))}
          </table>
        </Scroller>
        <div>
          <TaskBars tasks={done} height={CHART_PX} {...{ measure, marked, isAlarm }} />
          <Histogram tasks={done} measure={measure} height={CHART_PX * 0.7} />
        </div>
      </div>
    </div>
  );
}

function figuresOf(measure: Measure, tasks: readonly Task[]): string[] {
  const values = tasks.map(measure.of).sort((a, b) => a - b);
  const quantiles = Object.values(QUANTILES).map((share) => measure.format(quantileSorted(values, share)!));
  return [...quantiles, measure === MEMORY ? "" : measure.format(sum(values))];
}
