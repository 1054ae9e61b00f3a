/** The four questions, each with its answer, a picture of the evidence and a link to it. */
import { greatest, max, sum } from "d3-array";
import type { VNode } from "preact";
import type { Answer } from "../../driver/report/report.ts";
import { Shares } from "../charts/shares.tsx";
import { BusySlots, TaskCounts } from "../charts/slots.tsx";
import { TaskBars } from "../charts/task-bars.tsx";
import { DURATION, type Measure, RECORDS_IN, RECORDS_OUT } from "../measures.ts";
import { byRecordOrder, heaviest, piecesOf, type Run, type Stage, subjectOf, type Task } from "../model.ts";
import { Badge, Operators, Section, StageLink, TaskLink, type Tone } from "../parts.tsx";

export const QUESTIONS: Record<Answer["question"], string> = {
  outlier: "Is any task an outlier?",
  skew: "Is there skew in data or in time?",
  count: "Are there too many or too few tasks?",
  balance: "Is the load balanced?",
};

const VERDICTS: Record<Answer["verdict"], [Tone, string]> = {
  fine: ["good", "fine"],
  mended: ["info", "mended"],
  problem: ["warn", "problem"],
  unknown: ["plain", "not known"],
};

const PICTURE_PX = 124;
/** The shares of more tasks would be too thin to see. */
const SHARES_MAX = 40;

export function Answers({ run }: { run: Run }): VNode {
  return (
    <Section id="answers" title="Answers">
      {run.answers ? (
        <div class="answers">
          {run.answers.map((answer) => (
            <AnswerCard run={run} answer={answer} />
          ))}
        </div>
      ) : (
        <NoAnswers run={run} />
      )}
    </Section>
  );
}

export function NoAnswers({ run }: { run: Run }): VNode {
  const why = run.tasks.length > 0 ? "an earlier release wrote it" : "it holds no task";
  return <p class="card quiet">This report has no answers, as {why}.</p>;
}

/** An answer that names no stage is about them all, and the one that took most time stands for them. */
export function picturedStage(run: Run, answer: Answer): Stage | undefined {
  return subjectOf(run, answer).stage ?? (answer.verdict === "unknown" ? undefined : heaviest(run.stages));
}

/** `mostMs` is the top of the scale of durations, where two runs share one. */
export function AnswerCard({ run, answer, mostMs }: { run: Run; answer: Answer; mostMs?: number }): VNode {
  const { task } = subjectOf(run, answer);
  const stage = picturedStage(run, answer);
  const [tone, verdict] = VERDICTS[answer.verdict] ?? VERDICTS.unknown;
  return (
    <article class={`card answer ${tone}`}>
      <div class="toolbar">
        <h3>{QUESTIONS[answer.question]}</h3>
        <Badge tone={tone}>{verdict}</Badge>
      </div>
      <p class="verdict">{answer.text}</p>
      <div>{stage && stage.done.length > 0 && <Picture {...{ answer, stage, task, mostMs }} />}</div>
      <p class="evidence quiet">{answer.evidence}</p>
      <p class="where">
        {task ? <TaskLink task={task} /> : stage && <StageLink stage={stage} />}
        {stage && <Operators stage={stage} />}
      </p>
    </article>
  );
}

function Picture(props: { answer: Answer; stage: Stage; task?: Task; mostMs?: number }): VNode | undefined {
  const { answer, stage, task, mostMs } = props;
  const common = { height: PICTURE_PX, isAlarm: answer.verdict === "problem" };
  // The outlier may still be running, or have lost to its backup.
  const tasks = task && task.status !== "succeeded" ? [...stage.done, task].sort(byRecordOrder) : stage.done;
  switch (answer.question) {
    case "outlier":
      return <TaskBars tasks={tasks} measure={DURATION} marked={task} most={mostMs} {...common} />;
    case "skew":
      if (tasks.length <= SHARES_MAX) return <Shares tasks={tasks} marked={task} {...common} />;
      return <Skewed tasks={tasks} marked={task} {...common} />;
    case "count":
      return <TaskCounts stage={stage} {...common} />;
    case "balance":
      return <BusySlots stage={stage} {...common} />;
    default:
      return undefined;
  }
}

/** The bars of whichever measure is the most uneven. */
function Skewed(props: { tasks: readonly Task[]; marked?: Task; height: number; isAlarm: boolean }): VNode {
  const { tasks, marked } = props;
  const measures = marked ? [RECORDS_IN, RECORDS_OUT, DURATION] : [RECORDS_IN, RECORDS_OUT];
  const shareOf = ({ of }: Measure): number =>
    (marked ? sum(piecesOf(marked, tasks), of) : max(tasks, of)!) / (sum(tasks, of) || 1);
  return <TaskBars measure={greatest(measures, shareOf)!} {...props} />;
}
