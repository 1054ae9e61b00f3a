/** Thresholds at which a few records are merged, split, broadcast, handed back and raced. */
export function forced({ handBackAfterRecords = 4, mergeBytesMin = 3000, ...rest } = {}) {
  return {
    mergeBytesMin,
    pieceBytesMin: 30,
    skewFactor: 0.5,
    broadcastSparesBytesMin: 0,
    fanAfterBytes: 200,
    backupAfterMs: 0,
    backupFactor: 0,
    handBackAfterRecords,
    ...rest,
  };
}

export const stagesOf = ({ jobs }) => jobs.flatMap(({ stages }) => stages);
export const tasksOf = (report) => stagesOf(report).flatMap(({ tasks }) => tasks);
export const accepted = ({ tasks }) => tasks.filter(({ status }) => status === "succeeded");

/** The kinds of adapting that a run shows. */
export function adaptationsOf(report) {
  const kinds = stagesOf(report).flatMap(({ operators, tasks }) => [
    operators.some((name) => name.startsWith("broadcast")) && "broadcast",
    tasks.some((task) => task.lastPartition !== undefined) && "merge",
    tasks.some((task) => task.piece === "gg") && "split",
    tasks.some((task) => task.handedBack) && "hand-back",
    tasks.some((task) => task.backup && task.status === "succeeded") && "backup",
  ]);
  return [...new Set(kinds.filter(Boolean))].sort();
}
