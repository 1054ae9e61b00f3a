/**
 * A stage for the scheduler. It reads all of each stage in `wide`, and of each in `narrow` the partition of its
 * own number.
 */
export function stageOf(id, partitions, { wide = [], narrow = [], maxTasks = Infinity, attempts = 4 } = {}) {
  return {
    id,
    partitions,
    maxTasks,
    attempts,
    parents: [...new Set([...wide, ...narrow])],
    needs: (partition) => [
      ...wide.map((stage) => ({ stage })),
      ...narrow.map((stage) => ({ stage, partition: partition % stage.partitions })),
    ],
  };
}

/** Sends an event, and answers each `shape` with `piecesOf(stage, partitions)`. Gives all other commands. */
export function exchange(scheduler, event, nowMs, piecesOf = onePieceEach) {
  const commands = scheduler.handle(event, nowMs);
  if (commands.at(-1)?.kind !== "shape") return commands;
  const { stage, partitions } = commands.pop();
  const shaped = { kind: "shaped", stage, ...piecesOf(stage, partitions) };
  return [...commands, ...exchange(scheduler, shaped, nowMs, piecesOf)];
}

function onePieceEach(_, partitions) {
  return { pieces: partitions.map((first) => ({ first, last: first })) };
}
