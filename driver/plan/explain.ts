import type { Label } from "../../core/stage.ts";
import { nodesOf } from "../../core/task/captures.ts";
import { lineageOf } from "../schedule/lineage.ts";
import type { Stage } from "./fragment.ts";

const WAYS = {
  roundRobin: "round robin",
  hash: "by hash",
  murmur3: "by bucket",
  range: "by range",
  custom: "by partitioner",
};

/** The user's calls that a stage runs, in order. One call may have become several nodes. */
export function operatorsOf({ fragment, label }: Stage): string[] {
  const labels: Label[] = [...nodesOf(fragment.node).map((node) => node.label), label];
  return labels.filter((each, at) => each !== labels[at - 1]).map(({ name }) => name);
}

/** One line for each stage, after the stages that it reads. */
export function explainStages(last: Stage, isComputed: (stage: Stage) => boolean): string {
  const stages = lineageOf(last, (stage) => (isComputed(stage) ? [] : stage.parents));
  const lines = stages.map((stage) => {
    const computed = isComputed(stage);
    const { id, partitions, parents } = stage;
    const reads =
      parents.length > 0 && !computed ? `, reads ${parents.map((parent) => parent.id).join(" and ")}` : "";
    const operators = operatorsOf(stage).slice(0, stage === last ? -1 : undefined);
    const head = `Stage ${id} (${partitions} partition${partitions === 1 ? "" : "s"}${reads}${computed ? ", already computed" : ""})`;
    return `${head}: ${operators.join(" → ")}${endOf(stage)}`;
  });
  return lines.join("\n");
}

function endOf({ output, fragment }: Stage): string {
  if (output.kind !== "blocks")
    return fragment.partitioning ? ` [partitioned by ${fragment.partitioning.kind}]` : "";
  if (output.role === "cache") return "";
  const { route } = output;
  const way = WAYS[route.kind === "table" ? route.by : route.kind];
  return ` [shuffle ${way} to ${output.reducers}${output.combine ? ", combining first" : ""}]`;
}
