import type { Label, Node, PlanNote } from "../../core/stage.ts";
import { nodesOf } from "../../core/task/captures.ts";
import { lineageOf } from "../schedule/lineage.ts";
import type { Stage } from "./fragment.ts";

export const WAYS = {
  roundRobin: "round robin",
  stay: "in place",
  hash: "by hash",
  murmur3: "by bucket",
  range: "by range",
  custom: "by partitioner",
};

/** The user's calls that a stage runs, in order. One call may have become several nodes. */
export function labelsOf({ fragment, label }: Stage): Label[] {
  const labels: Label[] = [...nodesOf(fragment.node).flatMap(ownLabels), label];
  return labels.filter((each, at) => each !== labels[at - 1]);
}

function operatorsOf(stage: Stage): string[] {
  return labelsOf(stage).map(({ name }) => name);
}

/** A query names its own steps, its reading of tables among them. */
function ownLabels(node: Node, _: number, all: readonly Node[]): Label[] {
  if (node.kind === "sql") return node.steps.map((name) => ({ name, site: node.label.site }));
  return all.length > 1 && ["table", "tableBlocks", "series"].includes(node.kind) ? [] : [node.label];
}

export function notesOf({ fragment }: Stage): PlanNote[] {
  return nodesOf(fragment.node).flatMap((node) => (node.kind === "sql" ? (node.notes ?? []) : []));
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
    const notes = notesOf(stage).map(({ message }) => `\n  ${message}`);
    return `${head}: ${operators.join(" → ")}${endOf(stage)}${notes.join("")}`;
  });
  return lines.join("\n");
}

function endOf({ output, fragment, label }: Stage): string {
  if (output.kind !== "blocks")
    return fragment.partitioning ? ` [partitioned by ${fragment.partitioning.kind}]` : "";
  if (output.role === "cache") return "";
  const { route, tags } = output;
  const by = route.kind === "table" ? route.by : route.kind;
  if (by === "tag") return ` [second level, to ${output.reducers}]`;
  // Its last step says what the rows are kept for.
  if (route.kind === "table" && route.by === "roundRobin" && label.name !== "repartition") return "";
  const to = tags ? `${tags.reducers}, in groups of ${tags.groupSize}` : output.reducers;
  return ` [shuffle ${WAYS[by]} to ${to}${output.combine ? ", combining first" : ""}]`;
}
