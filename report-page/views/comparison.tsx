/** Two runs side by side. Charts of time share one scale, so that lengths can be compared by eye. */
import { max } from "d3-array";
import type { ComponentChildren, VNode } from "preact";
import { Timeline } from "../charts/timeline.tsx";
import { duration, percent } from "../format.ts";
import type { Run } from "../model.ts";
import { Badge, Meter, Scroller, Section, Status } from "../parts.tsx";
import { hrefOfSection } from "../route.ts";
import { barred, Table } from "../table.tsx";
import { AnswerCard, NoAnswers, picturedStage, QUESTIONS } from "./answers.tsx";
import { Findings } from "./findings.tsx";
import { About, Notice } from "./run.tsx";
import { longestMs, spanMs, STAGE_COLUMNS, STAGES_SHOWN, TASK_COUNT } from "./stage-table.tsx";
import { type Total, TOTALS } from "./totals.ts";

type Pair = { readonly runs: readonly Run[] };

export const COMPARED_SECTIONS = ["answers", "totals", "timeline", "findings", "stages"];
/** A smaller change is not called better or worse. */
const CHANGE_MIN = 0.05;

export const letterOf = ({ index }: Run): string => "AB"[index];

export function Comparison({ runs }: Pair): VNode {
  const lengthMs = max(runs, (run) => run.durationMs);
  const stageMs = max(runs, (run) => max(run.stages, spanMs));
  const columns = [
    ...STAGE_COLUMNS,
    TASK_COUNT,
    barred("Duration", spanMs, duration, stageMs),
    barred("Longest task", longestMs, duration, stageMs),
  ];
  const sides = (view: (run: Run) => ComponentChildren, kind = "sides"): VNode => (
    <div class={kind}>
      {runs.map((run) => (
        <div class="side" role="group" aria-label={`Run ${letterOf(run)}`}>
          <Letter run={run} />
          {view(run)}
        </div>
      ))}
    </div>
  );
  return (
    <>
      <h1 class="unseen">Two runs compared</h1>
      {sides((run) => (
        <div>
          <p class="name">
            <a href={hrefOfSection(run, "top")}>{run.name ?? `Run ${letterOf(run)}`}</a>{" "}
            <Status status={run.status} /> {duration(run.durationMs)}
          </p>
          <About run={run} />
          <Notice run={run} />
        </div>
      ))}
      <Section id="answers" title="Answers">
        {Object.keys(QUESTIONS).map((question, at) => {
          const answers = runs.map((run) => run.answers?.find((answer) => answer.question === question));
          const stages = runs.flatMap(
            (run) => (answers[run.index] && picturedStage(run, answers[run.index]!)) ?? [],
          );
          if (at > 0 && !answers.some(Boolean)) return null;
          return sides((run) => {
            const answer = answers[run.index];
            return answer ? (
              <AnswerCard {...{ run, answer }} mostMs={max(stages, longestMs)} />
            ) : (
              <NoAnswers run={run} />
            );
          });
        })}
      </Section>
      <Section id="totals" title="Totals">
        <Totals runs={runs} />
      </Section>
      <Section id="timeline" title="Timeline" hint="Both have the same scale.">
        {sides(
          (run) =>
            run.tasks.length > 0 ? <Timeline {...{ run, lengthMs }} /> : <p class="card quiet">No tasks.</p>,
          "sides stacked",
        )}
      </Section>
      <Section id="findings" title="Findings">
        {sides((run) => (
          <Findings run={run} />
        ))}
      </Section>
      <Section id="stages" title="Stages">
        {sides((run) => (
          <div class="card">
            <Table
              label={`Stages of run ${letterOf(run)}`}
              rows={run.stages}
              columns={columns}
              pageSize={STAGES_SHOWN}
            />
          </div>
        ))}
      </Section>
    </>
  );
}

function Letter({ run }: { run: Run }): VNode {
  return (
    <span class="letter" aria-hidden="true">
      {letterOf(run)}
    </span>
  );
}

function Totals({ runs }: Pair): VNode {
  return (
    <div class="card">
      <Scroller label="Totals of both runs">
        <table aria-label="Totals of both runs" class="compared">
          <thead>
            <tr>
              <th scope="col">Measure</th>
              {runs.map((run) => (
                <th scope="col" class="figure">
                  Run {letterOf(run)}
                </th>
              ))}
              <th scope="col">B against A</th>
            </tr>
          </thead>
          <tbody>
            {TOTALS.map((total) => {
              const [a, b] = runs.map(total.of);
              return (
                (a > 0 || b > 0) && (
                  <tr>
                    <th scope="row">{total.name}</th>
                    {[a, b].map((value) => (
                      <td class="figure">
                        {total.format(value)}
                        <Meter share={value / Math.max(a, b)} />
                      </td>
                    ))}
                    <td>{change(total, a, b, runs)}</td>
                  </tr>
                )
              );
            })}
          </tbody>
        </table>
      </Scroller>
    </div>
  );
}

function change({ isBurden, format }: Total, a: number, b: number, runs: readonly Run[]): ComponentChildren {
  if (a === b) return <span class="quiet">the same</span>;
  const share = Math.abs(b - a) / a;
  const text = `${a === 0 ? format(b) : percent(share)} ${b < a ? "less" : "more"}`;
  // A run that stopped early used less, but was no better for it.
  const isJudged = isBurden && share >= CHANGE_MIN && runs.every(({ status }) => status === "succeeded");
  return isJudged ? <Badge tone={b < a ? "good" : "warn"}>{text}</Badge> : text;
}
