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
