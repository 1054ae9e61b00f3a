/** What the plan says of a stage, before any of its tasks has run. */
import type { Label } from "../../core/stage.ts";
import { labelsOf, notesOf, WAYS } from "../plan/explain.ts";
import type { Stage } from "../plan/fragment.ts";
import type { Sources } from "../ship/scripts.ts";
import type { OutputReport, StepReport } from "./report.ts";

const BROADCAST = "Its small side is sent whole to every task, so its large side is not shuffled.";

export function stepsOf(stage: Stage, sources: Sources): StepReport[] {
  const stays = notesOf(stage).filter(({ stays: step }) => step !== undefined);
  const whyNot = (label: Label): string | undefined => {
    if (/^broadcast .*join( on |$)/i.test(label.name)) return BROADCAST;
    // A step of a query is known only by its name, such as "aggregate by city".
    const note = stays.findIndex((each) => label.name.includes(each.stays as string));
    if (note >= 0) return stays.splice(note, 1)[0].message;
    return stage.fragment.avoided?.find((each) => each.label === label)?.reason;
  };
  return labelsOf(stage).map((label) => {
    const avoidedShuffle = whyNot(label);
    return { name: label.name, ...placeOf(label, sources), ...(avoidedShuffle && { avoidedShuffle }) };
  });
}

/** With those on steps that needed no shuffle, and so left nothing to run. */
export function notesFor(stage: Stage, sources: Sources): string[] {
  const labels = labelsOf(stage);
  const idle = (stage.fragment.avoided ?? []).filter(({ label }) => !labels.includes(label));
  return [
    ...notesOf(stage).map(({ message }) => message),
    ...idle.map(
      ({ label, reason }) =>
        `${[label.name, placeOf(label, sources).site].filter(Boolean).join(" at ")}: ${reason}`,
    ),
  ];
}

export function outputOf({ output, label }: Stage): OutputReport {
  if (output.kind !== "blocks") return { kind: output.kind === "result" ? "result" : "files" };
  if (output.role === "cache") return { kind: "persist" };
  const { route, tags, reducers, combine } = output;
  const by = route.kind === "table" ? route.by : route.kind;
  if (route.kind === "table" && by === "roundRobin" && label.name !== "repartition") return { kind: "held" };
  const way = by === "tag" ? "on from the first level" : `${WAYS[by]}${tags ? ", in two levels" : ""}`;
  return {
    kind: "shuffle",
    by: way,
    reducers: tags?.reducers ?? reducers,
    ...(combine && { combines: true }),
  };
}

export function placeOf({ site }: Label, sources: Sources): { site?: string } {
  return site === undefined ? {} : { site: sources.place(site) };
}
