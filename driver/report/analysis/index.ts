/** Turns a run's figures into four answers, and into findings. docs/findings.md has the rules. */
import { masked } from "../../../core/logs/secrets.ts";
import type { Answer, Finding, StageReport } from "../report.ts";
import { checkBalance } from "./balance.ts";
import type { Clues } from "./clues.ts";
import { checkCounts } from "./count.ts";
import { Occupancy, spanOf } from "./measure.ts";
import { checkOutliers } from "./outlier.ts";
import { checkShuffles } from "./shuffles.ts";
import { checkSkew } from "./skew.ts";
import type { Check, Issue, Scene, Subject } from "./subject.ts";

const FLOOR_MS_MIN = 500;
const FLOOR_INVOKES = 10;
const QUESTIONS = ["outlier", "skew", "count", "balance"] as const;

export type Setting = Pick<Scene, "durationMs" | "concurrency" | "isAdaptive" | "invokeMs" | "place">;

/** `stages` are in the order that they started. */
export function analyse(
  stages: readonly (readonly [StageReport, Clues])[],
  setting: Setting,
): { answers: Answer[]; findings: Finding[] } {
  const subjects = subjectsOf(stages);
  if (!subjects.some(({ accepted }) => accepted.length > 0)) {
    const unknown = { verdict: "unknown", text: "Not known.", evidence: "No task has succeeded." } as const;
    return { answers: QUESTIONS.map((question) => ({ question, ...unknown })), findings: [] };
  }
  const scene: Scene = {
    ...setting,
    subjects,
    floorMs: Math.max(FLOOR_MS_MIN, FLOOR_INVOKES * setting.invokeMs),
    occupancy: new Occupancy(subjects.flatMap(({ stage }) => stage.tasks)),
  };
  const skew = checkSkew(scene);
  const [outlier, count] = [checkOutliers(scene, skew.issues), checkCounts(scene)];
  const causes = [...skew.issues, ...outlier.issues, ...count.issues];
  const balance = checkBalance(scene, causes);
  const inTime = outlier.issues.filter(
    ({ subject }) => !skew.issues.some((each) => each.subject === subject),
  );
  const unexplained = balance.issues.filter(
    ({ subject }) => !causes.some((each) => each.subject === subject && !each.isMended),
  );
  return {
    answers: [
      answerOf("outlier", outlier, () => "Yes"),
      answerOf("skew", { ...skew, issues: [...skew.issues, ...inTime] }, (issue) => {
        if (issue.kind !== "skew") return "In time, but not in data";
        return outlier.issues.some(({ subject }) => subject === issue.subject)
          ? "In data and in time"
          : "In data";
      }),
      answerOf("count", count, ({ kind }) => (kind === "too-few-tasks" ? "Too few" : "Too many")),
      answerOf("balance", balance, () => "No"),
    ],
    findings: findingsOf([...causes, ...unexplained, ...checkShuffles(scene)]),
  };
}

export function findingOf(parts: Omit<Finding, "message"> & { summary: string }): Finding {
  const { kind, stage, site, done, remedy } = parts;
  const summary = masked(parts.summary);
  const message = [site && `At ${site}:`, summary, done, remedy].filter(Boolean).join(" ");
  return {
    kind,
    stage,
    message,
    summary,
    ...(site && { site }),
    ...(done && { done }),
    ...(remedy && { remedy }),
  };
}

function subjectsOf(stages: readonly (readonly [StageReport, Clues])[]): Subject[] {
  const byId = new Map<number, Subject>();
  return stages.flatMap(([stage, clues]) => {
    if (stage.tasks.length === 0) return [];
    const subject: Subject = {
      stage,
      clues,
      parents: stage.parents.flatMap((id) => byId.get(id) ?? []),
      accepted: stage.tasks.filter(({ status }) => status === "succeeded"),
      ...spanOf(stage),
    };
    if (!byId.has(stage.id)) byId.set(stage.id, subject);
    return subject;
  });
}

/** What is left to mend comes first. */
function byWeight(issues: readonly Issue[]): Issue[] {
  return issues.toSorted((a, b) => Number(a.isMended) - Number(b.isMended) || b.weightMs - a.weightMs);
}

function answerOf(
  question: Answer["question"],
  { issues, fine }: Check,
  verdictOf: (issue: Issue) => string,
): Answer {
  const [issue] = byWeight(issues);
  if (issue === undefined) return { question, verdict: "fine", ...fine };
  const { subject, brief, summary, done, isMended, task } = issue;
  return {
    question,
    verdict: isMended ? "mended" : "problem",
    text: `${verdictOf(issue)}${isMended ? ", and fanwise mended it" : ""}: ${brief}.`,
    evidence: masked(`${summary} ${done}`),
    stage: subject.stage.id,
    ...(task && {
      task: { partition: task.partition, attempt: task.attempt, ...(task.piece && { piece: task.piece }) },
    }),
  };
}

/** A loop has the same fault in each round, which is told once. */
function findingsOf(issues: readonly Issue[]): Finding[] {
  const alike = new Map<string, Issue[]>();
  for (const issue of byWeight(issues)) {
    const key = JSON.stringify([
      issue.kind,
      issue.site,
      issue.subject.stage.operators,
      issue.remedy === undefined,
    ]);
    alike.set(key, [...(alike.get(key) ?? []), issue]);
  }
  return [...alike.values()].map(([issue, { subject: second } = issue, ...rest]) => {
    const others = rest.length > 0 ? `${rest.length + 1} more stages` : `stage ${second.stage.id}`;
    const summary = issue.summary + (second === issue.subject ? "" : ` The same holds for ${others}.`);
    return findingOf({ ...issue, stage: issue.subject.stage.id, summary });
  });
}
