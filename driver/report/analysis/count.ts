/** Are there too many or too few tasks? */
import { MIB } from "../../../core/limits.ts";
import { bytes, plural } from "../progress.ts";
import { bytesRead, median, sum, timeTaken } from "./measure.ts";
import { type Check, type Issue, longestOf, type Scene, siteOf, type Subject } from "./subject.ts";
import { capital, timeOf, unpacked } from "./words.ts";

/** Fewer small tasks than this cost nothing to speak of. */
const MANY_TASKS = 100;
/** A task is small if it takes this many times what starting it does, or Spark's 100 ms, and reads this little. */
const SMALL_INVOKES = 3;
const SMALL_MS_MIN = 100;
const SMALL_BYTES = MIB;
/** A task is worth cutting up from this many times what starting one takes. */
const LARGE_INVOKES = 50;
/** The count to advise gives tasks of this many times that. */
const AIM_INVOKES = 10;
const PACKED_BYTES_MIN = MIB / 4;
const RUN_SHARE_MIN = 0.2;

export function checkCounts(scene: Scene): Check {
  const { stage, accepted } = longestOf(scene);
  const evidence =
    `Stage ${stage.id}, the longest, ran ${plural(accepted.length, "task")} on up to ${plural(scene.concurrency, "slot")}, ` +
    `with a median of ${timeOf(median(accepted, timeTaken))}. Starting a task takes about ${timeOf(scene.invokeMs)}.`;
  return {
    issues: scene.subjects.flatMap((subject) => tooFew(subject, scene) ?? tooMany(subject, scene) ?? []),
    fine: { text: "Neither: another count would save little.", evidence, stage: stage.id },
  };
}

function tooFew(subject: Subject, scene: Scene): Issue | undefined {
  const { stage, clues, accepted, startMs, endMs } = subject;
  const { concurrency, invokeMs, occupancy } = scene;
  const slots = Math.min(concurrency, clues.maxTasks);
  const [busyMs, wallMs] = [sum(accepted, timeTaken), endMs - startMs];
  // Other stages may have used the other slots.
  const isIdle = 2 * occupancy.busyMs(startMs, endMs) <= 1.1 * slots * wallMs;
  if (accepted.length === 0 || 2 * stage.partitions > slots) return undefined;
  const file = clues.packedFile;
  const meanBytes = sum(accepted, (task) => task.input.bytes) / accepted.length;
  const isPacked = file !== undefined && file.size >= Math.max(PACKED_BYTES_MIN, meanBytes / 2);
  // A lone compressed file is worth a word while it is still small, unless its records are dealt out at once.
  const isLone = isPacked && stage.partitions === 1 && stage.operators.at(-1) !== "repartition";
  const isLong = isLone || busyMs / stage.partitions >= (isPacked ? AIM_INVOKES : LARGE_INVOKES) * invokeMs;
  const isMended = accepted.length >= 2 * stage.partitions && !isIdle;
  if (!isLong || wallMs < RUN_SHARE_MIN * scene.durationMs || !(isIdle || isMended)) return undefined;
  const count = Math.max(2 * stage.partitions, Math.min(slots, Math.ceil(busyMs / (AIM_INVOKES * invokeMs))));
  const brief = `stage ${stage.id} has ${plural(stage.partitions, "partition")} for ${plural(slots, "slot")}`;
  const cause = isPacked
    ? ` It reads ${file.name} (${bytes(file.size)}), which is compressed and cannot be split.`
    : "";
  const remedy = isPacked
    ? unpacked(count)
    : `Ask for about ${count} partitions there, or with --partitions. fanwise tune finds the best count.`;
  return {
    kind: "too-few-tasks",
    subject,
    site: siteOf(subject, /^coalesce$/),
    brief,
    summary: `${capital(brief)}, and ${timeOf(busyMs)} of work.${cause}`,
    done:
      accepted.length > stage.partitions
        ? `fanwise cut the work into ${accepted.length} tasks${isPacked ? ", each of which unpacks its file from the start" : ""}.`
        : `fanwise did not cut ${stage.partitions === 1 ? "it" : "them"}${scene.isAdaptive ? "" : ", as the run has --no-adaptive"}.`,
    remedy: isMended ? undefined : remedy,
    isMended,
    weightMs: isMended ? busyMs / stage.partitions - wallMs : wallMs - busyMs / count,
  };
}

function tooMany(subject: Subject, { invokeMs, concurrency, isAdaptive }: Scene): Issue | undefined {
  const { stage, accepted, startMs, endMs } = subject;
  const [typicalMs, typicalBytes] = [median(accepted, timeTaken), median(accepted, bytesRead)];
  const isSmall =
    typicalMs <= Math.max(SMALL_MS_MIN, SMALL_INVOKES * invokeMs) && typicalBytes <= SMALL_BYTES;
  const merged = sum(accepted, ({ partition, lastPartition = partition }) => lastPartition - partition);
  const isMended = merged >= MANY_TASKS && (accepted.length < MANY_TASKS || !isSmall);
  if (!isMended && (accepted.length < MANY_TASKS || !isSmall)) return undefined;
  const worthwhile = Math.ceil(sum(accepted, timeTaken) / (AIM_INVOKES * invokeMs));
  // Two digits are all that such a guess has.
  const count = Number(
    Math.min(Math.floor(accepted.length / 4), Math.max(Math.min(concurrency, 8), worthwhile)).toPrecision(2),
  );
  const brief = isMended
    ? `stage ${stage.id} has ${plural(stage.partitions, "small partition")}`
    : `stage ${stage.id} ran ${plural(accepted.length, "task")} with a median of ${timeOf(typicalMs)}`;
  const [parent] = subject.parents;
  return {
    kind: "too-many-tasks",
    subject,
    site: parent?.stage.output?.kind === "shuffle" ? parent.stage.steps?.at(-1)?.site : siteOf(subject),
    brief,
    summary: isMended
      ? `${capital(brief)}.`
      : `${capital(brief)} and ${bytes(typicalBytes)}. Starting a task, and its requests, cost about as much as its work.`,
    done:
      merged > 0
        ? `fanwise merged them into ${plural(accepted.length, "task")}.`
        : `fanwise merged none, as ${isAdaptive ? "it keeps a count that was asked for" : "the run has --no-adaptive"}.`,
    remedy: isMended ? undefined : `Ask for about ${count} partitions there, or leave the count out.`,
    isMended,
    weightMs: isMended ? 0 : (endMs - startMs) / 2,
  };
}
