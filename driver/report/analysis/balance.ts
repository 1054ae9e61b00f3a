/** Is the load balanced? */
import { plural } from "../progress.ts";
import { Occupancy } from "./measure.ts";
import { type Check, type Issue, longestOf, type Scene, siteOf, type Subject } from "./subject.ts";
import { capital, percent, timeOf } from "./words.ts";

const BUSY_SHARE_MIN = 0.7;
const RUN_SHARE_MIN = 0.1;

interface Load {
  readonly slots: number;
  /** The share of their time in which those slots ran a task of any stage. */
  readonly busy: number;
  /** What the stage would have saved with none idle. */
  readonly lostMs: number;
}

/** `causes` are the other issues. The first task of a worker is slower, which only they can tell from a fault. */
export function checkBalance(scene: Scene, causes: readonly Issue[]): Check {
  const longest = longestOf(scene);
  const { slots, busy, lostMs } = loadOf(longest, scene);
  const { id } = longest.stage;
  const evidence =
    slots > 1
      ? `While stage ${id}, the longest, ran, the ${plural(slots, "slot")} that it filled were busy ${percent(busy)} of the time. That lost ${timeOf(lostMs)}.`
      : `Stage ${id}, the longest, ran one task at a time.`;
  const issueOf = (subject: Subject): Issue | never[] =>
    imbalanceOf(
      subject,
      scene,
      causes.find((cause) => cause.subject === subject && !cause.isMended),
    ) ?? [];
  return {
    issues: scene.subjects.flatMap(issueOf),
    fine: { text: "Yes: little time was lost to idle slots.", evidence, stage: id },
  };
}

/** A stage's slots are as many as it ever filled. Lambda may have allowed fewer than the run asked for. */
function loadOf({ stage, startMs, endMs }: Subject, { occupancy }: Scene): Load {
  const [slots, wallMs] = [Math.max(1, new Occupancy(stage.tasks).peak), endMs - startMs];
  const busy = wallMs > 0 ? Math.min(1, occupancy.busyMs(startMs, endMs) / (slots * wallMs)) : 1;
  return { slots, busy, lostMs: wallMs * (1 - busy) };
}

function imbalanceOf(subject: Subject, scene: Scene, cause: Issue | undefined): Issue | undefined {
  const { stage, accepted, startMs, endMs } = subject;
  const { slots, busy, lostMs } = loadOf(subject, scene);
  const floorMs = cause ? scene.floorMs / 2 : 2 * scene.floorMs;
  if (slots < 2 || busy >= BUSY_SHARE_MIN || lostMs < Math.max(floorMs, RUN_SHARE_MIN * scene.durationMs))
    return undefined;
  const brief = `the ${plural(slots, "slot")} of stage ${stage.id} were idle ${percent(1 - busy)} of the time`;
  const failures = stage.tasks.filter(({ status }) => status === "failed").length;
  const count = slots * Math.max(3, Math.ceil(accepted.length / slots));
  return {
    kind: "imbalance",
    subject,
    site: cause?.site ?? siteOf(subject),
    brief,
    summary: `${capital(brief)}. It took ${timeOf(endMs - startMs)}, and would have taken ${timeOf(endMs - startMs - lostMs)} with its work spread evenly.`,
    done: scene.isAdaptive
      ? accepted.some(({ handedBack }) => handedBack)
        ? "fanwise handed some work to idle slots."
        : "fanwise found no work that it could hand to them."
      : "fanwise handed no work to them, as the run has --no-adaptive.",
    remedy:
      failures > 0
        ? `Mend what made ${plural(failures, "attempt")} fail.`
        : `Ask for ${count} partitions there, so that the slots end at about the same time.`,
    isMended: false,
    weightMs: lostMs,
  };
}
