/** Is there skew in the data? */
import { MIB } from "../../../core/limits.ts";
import { bytes, plural } from "../progress.ts";
import type { TaskReport } from "../report.ts";
import {
  bytesRead,
  type Measure,
  type Peak,
  peakOfPartitions,
  peakOfTasks,
  recordsMade,
  recordsRead,
  sum,
  timeTaken,
} from "./measure.ts";
import { type Check, doneAbout, type Issue, longestOf, type Scene, siteOf, type Subject } from "./subject.ts";
import { capital, percent, restOf, unpacked } from "./words.ts";

/** A partition is heavy with this many times the mean of the others, and `excessMin` more than that. */
const HEAVY_FACTOR = 4;
const RECORDS = {
  noun: "records",
  excessMin: 10_000,
  amount: (count: number) => plural(Math.round(count), "record"),
};
const MEASURES = [
  { ...RECORDS, verb: "reads", measure: recordsRead },
  {
    noun: "bytes",
    excessMin: MIB,
    amount: (count: number) => bytes(Math.round(count)),
    verb: "reads",
    measure: bytesRead,
  },
  { ...RECORDS, verb: "makes", measure: recordsMade },
];
/** Skew in a partition that took less of the run than this does no harm. */
const RUN_SHARE_MIN = 0.02;

interface Cause {
  readonly cause?: string;
  readonly site: string | undefined;
  readonly remedy: string;
  /** No cut would help. */
  readonly isOneKey?: boolean;
}

export function checkSkew(scene: Scene): Check {
  const { accepted, stage } = longestOf(scene);
  const makesMore = sum(accepted, recordsMade) > sum(accepted, recordsRead);
  const peak = peakOfPartitions(accepted, makesMore ? recordsMade : recordsRead);
  const evidence = peak
    ? `In stage ${stage.id}, the longest, the largest of ${peak.among} has ${percent(peak.share)} of the records. An even share is ${percent(1 / peak.among)}.`
    : `Stage ${stage.id}, the longest, ran as one task.`;
  return {
    issues: scene.subjects.flatMap((subject) => skewOf(subject, scene) ?? []),
    fine: { text: "No: no partition has enough extra data or time to matter.", evidence, stage: stage.id },
  };
}

function skewOf(subject: Subject, scene: Scene): Issue | undefined {
  const { stage, accepted } = subject;
  for (const { measure, excessMin, noun, verb, amount } of MEASURES) {
    const isHeavy = (peak?: Peak): peak is Peak =>
      peak !== undefined && peak.amount >= HEAVY_FACTOR * peak.rest && peak.amount - peak.rest >= excessMin;
    const peak = peakOfPartitions(accepted, measure);
    if (!isHeavy(peak)) continue;
    const { partition } = peak.task;
    const pieces = accepted.filter((task) => task.partition === partition);
    const weightMs = sum(pieces, timeTaken);
    // A filter that passes more in one partition does not make that one more work.
    const isFiltered = verb === "makes" && peak.amount < 2 * sum(pieces, recordsRead);
    if (isFiltered || weightMs < RUN_SHARE_MIN * scene.durationMs) continue;
    const largest = peakOfTasks(accepted, measure) as Peak;
    const isMended =
      pieces.length > 1 && (largest.amount < HEAVY_FACTOR * largest.rest || largest.share <= peak.share / 2);
    const {
      cause = "",
      site,
      remedy,
      isOneKey,
    } = verb === "makes" ? makerOf(subject, scene) : readingOf(subject, pieces, scene);
    const brief = `partition ${partition} ${verb} ${percent(peak.share)} of the ${noun} of stage ${stage.id}`;
    return {
      kind: "skew",
      subject,
      site,
      brief,
      summary: `${capital(brief)}: ${amount(peak.amount)}, against ${restOf(amount(peak.rest), "in", peak.among)}.${cause}`,
      done:
        isOneKey && pieces.length === 1
          ? "fanwise could not cut it, as one key's records must meet in one task."
          : doneAbout(subject, pieces.length, scene, `the largest task had ${percent(largest.share)}`),
      remedy: isMended ? undefined : remedy,
      isMended,
      weightMs,
      task: (isMended ? peak : largest).task,
    };
  }
  return undefined;
}

function countFor({ stage: { partitions } }: Subject, { concurrency }: Scene): number {
  return Math.max(partitions, Math.min(concurrency, 4 * partitions));
}

/** For a partition that reads no more than the others. */
function makerOf(subject: Subject, scene: Scene): Cause {
  const makers = /flatMap|mapPartitions|cartesian|join/i;
  const step = subject.stage.operators.find((name) => makers.test(name)) ?? "the step that makes them";
  return {
    cause: ` It reads no more than they do, but ${step} makes far more from it.`,
    site: siteOf(subject, makers),
    remedy: /join/i.test(step)
      ? "A key with many rows on both sides multiplies them. Drop its repeats, or filter it out, before the join."
      : `Put repartition(${countFor(subject, scene)}) before ${step}, to deal its records out.`,
  };
}

function readingOf(subject: Subject, pieces: readonly TaskReport[], scene: Scene): Cause {
  const total = (measure: Measure): number => sum(pieces, measure);
  const shuffled = total(({ shuffleRead }) => shuffleRead.bytes);
  if (2 * shuffled > total(bytesRead)) return keyOf(subject, total(recordsRead));
  const [file, count, site] = [subject.clues.packedFile, countFor(subject, scene), siteOf(subject)];
  return file && 2 * file.size >= total(({ input }) => input.bytes)
    ? {
        cause: ` It reads ${file.name}, which is compressed and cannot be split.`,
        site,
        remedy: unpacked(count),
      }
    : { site, remedy: `Put repartition(${count}) after this step, to deal its records out.` };
}

/** For a partition that reads this many records of a shuffle. Only a dataset's tasks name their keys. */
function keyOf(subject: Subject, records: number): Cause {
  const { stage, parents, accepted } = subject;
  const site = siteOf(subject, /join|group|ByKey|partitionBy|sort|window|aggregate/i);
  const [key] = parents
    .flatMap(({ clues }) => [...clues.keys.values()])
    .sort((a, b) => b.records - a.records);
  const isHeavy = key !== undefined && 2 * key.records >= records;
  if (!isHeavy && parents.some(({ clues }) => clues.shuffled))
    return {
      site,
      remedy: "No one key is to blame, so use more partitions, or a partitioner that spreads the keys.",
    };
  const isJoin = stage.operators.some((name) => /join/i.test(name));
  const share = isHeavy && Math.min(records, key.records) / sum(accepted, recordsRead);
  return {
    cause: share
      ? ` The key ${key.text} alone has about ${percent(share)}.`
      : " Most likely one key has them.",
    site,
    isOneKey: isHeavy && !isJoin,
    remedy: isJoin
      ? "If that key stands for a missing value, filter it out before the join. Or join it apart from the rest."
      : "Combine its records before the shuffle, with reduceByKey or an aggregate, or add a second field to the key.",
  };
}
