/** Shuffles that could be smaller, or left out. */
import { bytes, plural } from "../progress.ts";
import { sum, timeTaken } from "./measure.ts";
import type { Issue, Scene, Subject } from "./subject.ts";

const RECORDS_MIN = 1000;
/** Of all that the run shuffled. */
const RUN_SHARE_MIN = 0.05;

export function checkShuffles(scene: Scene): Issue[] {
  const { subjects } = scene;
  const bytesMin = RUN_SHARE_MIN * sum(subjects, (subject) => shuffledBy([subject]).bytes);
  const issueOf = (
    writers: readonly Subject[],
    subject: Subject,
    site: string | undefined,
    say: (amount: string) => string,
    remedy: string,
  ): Issue[] => {
    const shuffled = shuffledBy(writers);
    if (shuffled.records < RECORDS_MIN || shuffled.bytes < bytesMin) return [];
    const summary = say(`${plural(shuffled.records, "record")} (${bytes(shuffled.bytes)})`);
    const weightMs = sum(writers, ({ accepted }) => sum(accepted, timeTaken)) / (2 * scene.concurrency);
    const done = "fanwise ran it as written.";
    return [
      {
        kind: "avoidable-shuffle",
        subject,
        site,
        brief: summary,
        summary,
        done,
        remedy,
        isMended: false,
        weightMs,
      },
    ];
  };

  const grouped = subjects.flatMap((subject) => {
    const { grouping } = subject.clues;
    if (grouping === undefined) return [];
    const site = scene.place(grouping);
    const writers = subject.parents.filter(({ stage }) => stage.steps?.at(-1)?.site === site);
    // With about one value for each key, combining saves nothing.
    if (2 * sum(subject.accepted, (task) => task.recordsOut) > shuffledBy(writers).records) return [];
    return issueOf(
      writers,
      subject,
      site,
      (amount) =>
        `${grouping.name} shuffled ${amount} to stage ${subject.stage.id}, where the next step seems only to count or add up each group.`,
      "Use reduceByKey or aggregateByKey, which send each key once from each task.",
    );
  });

  const forgotten = subjects.flatMap((subject) => {
    const { forgetter } = subject.clues;
    // One task that has all partitions would prove nothing.
    const writing = new Set(
      subject.accepted.filter((task) => task.shuffleWrite.records > 0).map(({ partition }) => partition),
    );
    if (forgetter === undefined || writing.size < 2) return [];
    return issueOf(
      [subject],
      subject,
      scene.place(forgetter),
      (amount) =>
        `Stage ${subject.stage.id} shuffled ${amount}, and each stayed in its partition. After ${forgetter.name}, fanwise cannot know that the keys are the same.`,
      `If the keys do not change, use ${forgetter.name}Values, which keeps the partitioning.`,
    );
  });

  const twins = new Map<string, Subject[]>();
  for (const subject of subjects) {
    const { shuffled } = subject.clues;
    const known = twins.get(shuffled ?? "") ?? [];
    if (shuffled && !known.some(({ stage }) => stage.id === subject.stage.id))
      twins.set(shuffled, [...known, subject]);
  }
  const repeated = [...twins.values()].flatMap(([first, ...again]) =>
    again.length === 0
      ? []
      : issueOf(
          again,
          again[0],
          again[0].stage.steps?.at(-1)?.site,
          (amount) =>
            `The pairs that stage ${first.stage.id} shuffled by key were shuffled ${again.length === 1 ? "once more" : `${again.length} more times`}, first by stage ${again[0].stage.id}: ${amount}.`,
          "Partition them once, with partitionBy(new HashPartitioner(n)).persist(), and give the steps that use them no other count.",
        ),
  );
  return [...grouped, ...forgotten, ...repeated];
}

function shuffledBy(subjects: readonly Subject[]): { records: number; bytes: number } {
  const tasks = subjects.flatMap(({ accepted }) => accepted);
  return {
    records: sum(tasks, (task) => task.shuffleWrite.records),
    bytes: sum(tasks, (task) => task.shuffleWrite.bytes),
  };
}
