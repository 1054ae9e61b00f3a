/** Is any task an outlier? */
import type { TaskReport } from "../report.ts";
import { type Peak, peakOfPartitions, peakOfTasks, sum, timeTaken } from "./measure.ts";
import { type Check, doneAbout, type Issue, longestOf, type Scene, siteOf, type Subject } from "./subject.ts";
import { capital, nameOf, percent, restOf, timeOf } from "./words.ts";

/** A task is an outlier at this many times the mean of the others, if it also held the run up by this share. */
const SLOW_FACTOR = 3;
/** Less will do where the data shows why. */
const SKEWED_FACTOR = 2;
const RUN_SHARE_MIN = 0.1;
/** What a task may lose to starting its worker and compiling its code, unless its data shows another cause. */
const COLD_MS = 1500;

/** `skews` are those of the data. */
export function checkOutliers(scene: Scene, skews: readonly Issue[]): Check {
  const longest = longestOf(scene);
  const peak = peakOfTasks(longest.accepted, timeTaken);
  const { id } = longest.stage;
  const evidence = peak
    ? `In stage ${id}, the longest, the slowest of ${peak.among} tasks took ${timeOf(peak.amount)}, and ${peak.among === 2 ? "the other" : "the others a mean of"} ${timeOf(peak.rest)}.`
    : `Stage ${id}, the longest, ran as one task.`;
  const issueOf = (subject: Subject): Issue | never[] =>
    outlierOf(
      subject,
      scene,
      skews.find((skew) => skew.subject === subject),
    ) ??
    racedOf(subject, scene) ??
    [];
  return {
    issues: scene.subjects.flatMap(issueOf),
    fine: { text: "No: no task held its stage up.", evidence, stage: id },
  };
}

function outlierOf(subject: Subject, scene: Scene, skew: Issue | undefined): Issue | undefined {
  const { stage } = subject;
  const isSlow = (peak?: Peak): peak is Peak => {
    if (peak === undefined || peak.amount < (skew ? SKEWED_FACTOR : SLOW_FACTOR) * peak.rest) return false;
    const excuseMs = scene.occupancy.cold.has(peak.task) && !skew ? COLD_MS : 0;
    return peak.amount - peak.rest - excuseMs >= Math.max(scene.floorMs, RUN_SHARE_MIN * scene.durationMs);
  };
  // One that still runs is already an outlier, if the others are done.
  const tasks = stage.tasks.filter(({ status }) => status === "succeeded" || status === "running");
  const [ofTasks, ofPartitions] = [peakOfTasks(tasks, timeTaken), peakOfPartitions(tasks, timeTaken)];
  const piecesOf = ({ task }: Peak): TaskReport[] =>
    tasks.filter(({ partition }) => partition === task.partition);
  // Many pieces on few cores each take longer, so their sum says little where the data is even and none stands out.
  const isMended =
    isSlow(ofPartitions) &&
    piecesOf(ofPartitions).length > 1 &&
    (ofTasks as Peak).share <= ofPartitions.share / 2;
  const peak = isMended ? ofPartitions : ofTasks;
  if (!isSlow(peak)) return undefined;
  const { task } = peak;
  const who = isMended ? `partition ${task.partition}` : nameOf(task);
  const took = task.status === "running" ? "has taken" : "took";
  const brief = `${who} ${took} ${percent(peak.share)} of the task time of stage ${stage.id}`;
  const hasMostData = skew?.task?.partition === task.partition;
  const cause = hasMostData
    ? " It had the most data."
    : task.status === "running"
      ? ""
      : task.spilledBytes > 0
        ? " It spilled to disk."
        : " It had no more data than they did.";
  const remedy = hasMostData
    ? (skew.remedy ?? "Spread its data over more partitions.")
    : task.spilledBytes > 0
      ? "Raise --memory, or use more partitions."
      : "Look for records that take far longer than the rest, or for a slow service. repartition() deals such records out.";
  return {
    kind: "outlier",
    subject,
    site: hasMostData ? skew.site : siteOf(subject, /map|filter|foreach/i),
    brief,
    summary: `${capital(brief)}: ${timeOf(peak.amount)}, against ${restOf(timeOf(peak.rest), "for", peak.among)}.${cause}`,
    done: doneAbout(
      subject,
      piecesOf(peak).length,
      scene,
      `the slowest task took ${timeOf((ofTasks as Peak).amount)}`,
    ),
    remedy: isMended ? undefined : remedy,
    isMended,
    weightMs: peak.amount - peak.rest,
    task,
  };
}

/** A slow attempt that its backup overtook. */
function racedOf(subject: Subject, { floorMs }: Scene): Issue | undefined {
  const { stage, accepted } = subject;
  const winners = new Map(
    accepted.filter(({ backup }) => backup).map((task) => [`${task.partition} ${task.piece}`, task]),
  );
  const losers = stage.tasks.filter(
    (task) => task.status === "discarded" && winners.has(`${task.partition} ${task.piece}`),
  );
  const [task] = losers.sort((a, b) => b.durationMs - a.durationMs);
  if (task === undefined || task.durationMs < floorMs) return undefined;
  const brief = `${nameOf(task)} of stage ${stage.id} was still running after ${timeOf(task.durationMs)}`;
  const winner = winners.get(`${task.partition} ${task.piece}`) as TaskReport;
  return {
    kind: "outlier",
    subject,
    site: siteOf(subject, /map|filter/i),
    brief,
    summary: `${capital(brief)}, while a task took a mean of ${timeOf(sum(accepted, timeTaken) / accepted.length)}.`,
    done: `fanwise ran a backup of it, which ended first, in ${timeOf(winner.durationMs)}.`,
    remedy: undefined,
    isMended: true,
    weightMs: task.durationMs,
    task,
  };
}
