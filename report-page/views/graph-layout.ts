/** Where the stages of one action lie, and the arrows between them. */
import { type EdgeLabel, Graph, type GraphLabel, layout, type NodeLabel, type Point } from "@dagrejs/dagre";
import { max, sort, sum } from "d3-array";
import { bytes } from "../format.ts";
import type { Action, Stage } from "../model.ts";

export interface Box {
  readonly id: number;
  /** Absent if none of its tasks is in the report. */
  readonly stage?: Stage;
  /** It ran before, most often in an earlier action, and what it left is read again. */
  readonly isReused: boolean;
  readonly left: number;
  readonly top: number;
  readonly height: number;
}

export interface Arrow {
  readonly path: string;
  readonly isShuffle: boolean;
  readonly lines: readonly string[];
  readonly at: Point;
}

export interface Drawing {
  readonly boxes: readonly Box[];
  readonly arrows: readonly Arrow[];
  readonly width: number;
  readonly height: number;
}

export const BOX_PX = 228;
/** Each line of a box has this height in the style sheet too. */
const LINE_PX = 20;
const PADDING_PX = 22;
const LABEL = { width: 62, height: 46, labelpos: "c" } as const;
const STEPS_SHOWN = 9;
const COLUMNS_CROSSED_MAX = 3;

/** A long stage keeps its first and last steps, and those that avoided a shuffle. A number stands for those left out. */
export function stepsShown({ steps }: Stage): (Stage["steps"][number] | number)[] {
  if (steps.length <= STEPS_SHOWN) return steps;
  const shown: ReturnType<typeof stepsShown> = [];
  steps.forEach((step, at) => {
    if (at < 4 || at >= steps.length - 4 || step.avoidedShuffle) shown.push(step);
    else shown.push(typeof shown.at(-1) === "number" ? (shown.pop() as number) + 1 : 1);
  });
  return shown;
}

type Node = Pick<Box, "id" | "stage" | "isReused">;

/**
 * The boxes by their keys, and the arrows as pairs of keys. A stage that every round of a loop reads gets a small box
 * beside each later round. Arrows across all the rounds could not be followed, and would take seconds to lay out.
 */
function wiringOf({ stages }: Action): { nodes: Map<string, Node>; edges: [from: string, to: string][] } {
  const nodes = new Map<string, Node>(
    stages.map((stage) => [`${stage.id}`, { id: stage.id, stage, isReused: false }]),
  );
  const edges: [string, string][] = [];
  const depths = new Map<number, number>();
  const firstReadAt = new Map<number, number>();
  for (const { id, parents, run, index } of sort(stages, (stage) => stage.startMs)) {
    const depth = 1 + (max(parents, (parent) => depths.get(parent)) ?? 0);
    depths.set(id, depth);
    for (const parent of parents) {
      if (!firstReadAt.has(parent)) firstReadAt.set(parent, depth);
      const key =
        depth - firstReadAt.get(parent)! > COLUMNS_CROSSED_MAX ? `${parent} for ${id}` : `${parent}`;
      const stage = run.stagesById.get(parent)?.findLast((each, at) => at === 0 || each.index < index);
      if (!nodes.has(key)) nodes.set(key, { id: parent, stage, isReused: true });
      edges.push([key, `${id}`]);
    }
  }
  return { nodes, edges };
}

export function drawingOf(action: Action): Drawing {
  const { nodes, edges } = wiringOf(action);
  const graph = new Graph<GraphLabel, NodeLabel, EdgeLabel>();
  graph.setGraph({ rankdir: "LR", nodesep: 16, ranksep: 48, marginx: 4, marginy: 4 });
  for (const [key, { stage, isReused }] of nodes)
    graph.setNode(key, {
      width: BOX_PX,
      height: PADDING_PX + LINE_PX * linesOf(isReused ? undefined : stage),
    });
  for (const [from, to] of edges) graph.setEdge(from, to, { ...LABEL });
  layout(graph);
  const boxOf = new Map<string, Box>();
  for (const [key, node] of nodes) {
    const { x = 0, y = 0, height } = graph.node(key);
    boxOf.set(key, { ...node, left: x - BOX_PX / 2, top: y - height / 2, height });
  }
  const arrows = graph.edges().map((edge): Arrow => {
    const { points = [], x = 0, y = 0 } = graph.edge(edge);
    const [from, to] = [boxOf.get(edge.v)!, boxOf.get(edge.w)!];
    // The arrow runs level between the two lines of its label.
    const level = [-1, 1].map((side) => ({ x: x + (side * LABEL.width) / 2, y }));
    const between = points.slice(1, -1).flatMap((point) => (point.x === x ? level : point));
    const path = curve([portOf(from, BOX_PX, between[0]), ...between, portOf(to, 0, between.at(-1)!)]);
    return { path, at: { x, y }, ...cargoOf(from.stage) };
  });
  const { width = 0, height = 0 } = graph.graph();
  return {
    boxes: [...boxOf.values()].sort((a, b) => a.left - b.left || a.top - b.top),
    arrows,
    width,
    height,
  };
}

function linesOf(stage: Stage | undefined): number {
  if (stage === undefined) return 3;
  return 2 + sum(stepsShown(stage), (step) => (typeof step !== "number" && step.avoidedShuffle ? 2 : 1));
}

/** The point on a box's left or right side that is nearest to where an arrow goes on. */
function portOf({ left, top, height }: Box, offset: number, { y }: Point): Point {
  return { x: left + offset, y: Math.max(top + LINE_PX, Math.min(top + height - LINE_PX, y)) };
}

function curve([start, ...rest]: Point[]): string {
  const bends = rest.map(({ x, y }, at) => {
    const before = rest[at - 1] ?? start;
    const middle = (before.x + x) / 2;
    return `C${middle} ${before.y} ${middle} ${y} ${x} ${y}`;
  });
  return `M${start.x} ${start.y}${bends.join("")}`;
}

function cargoOf(stage: Stage | undefined): Pick<Arrow, "isShuffle" | "lines"> {
  if (stage === undefined) return { isShuffle: false, lines: [] };
  const shuffled = sum(stage.done, (task) => task.shuffleWrite.bytes);
  const persisted = sum(stage.done, (task) => task.cacheWrite.bytes);
  const kind = stage.output?.kind ?? (persisted > 0 ? "persist" : "shuffle");
  const isBroadcast = kind === "held" && stage.operators.at(-1) === "broadcast";
  const name = isBroadcast ? "broadcast" : kind === "persist" ? "persisted" : kind;
  return { isShuffle: kind === "shuffle", lines: [name, bytes(shuffled + persisted)] };
}
