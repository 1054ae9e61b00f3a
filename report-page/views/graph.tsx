/** The stages of each action, as boxes and arrows. */
import { max, min, sum } from "d3-array";
import type { VNode } from "preact";
import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { colourOf } from "../charts/timeline-marks.tsx";
import { duration, plural, whole } from "../format.ts";
import { type Action, countOf, isMended, partitionsDone, type Run, type Stage } from "../model.ts";
import { usePages } from "../pager.tsx";
import { Badge, Operators, Scroller, Section, Site } from "../parts.tsx";
import { hrefOfStage } from "../route.ts";
import { type Box, BOX_PX, drawingOf, stepsShown } from "./graph-layout.ts";

const ACTIONS_SHOWN = 10;
/** With more, only the action of the selected stage starts open. */
const ACTIONS_OPEN = 3;
/** Tab passes over a larger graph. The table below it has the same links, a page at a time. */
const TAB_STOPS_MAX = 24;

export function Graphs({ run, selected }: { run: Run; selected: Stage }): VNode {
  const { shown, pager } = usePages(run.actions, ACTIONS_SHOWN, "Actions", selected.action);
  return (
    <Section
      id="graph"
      title="Stage graph"
      hint="Data flows from left to right. Choose a stage to see its tasks."
    >
      <div class="card actions">
        {shown.map((action) => (
          <ActionView
            key={action.number}
            action={action}
            selected={selected}
            startsOpen={run.actions.length <= ACTIONS_OPEN || action === selected.action}
          />
        ))}
        {pager}
      </div>
    </Section>
  );
}

function ActionView(props: { action: Action; selected: Stage; startsOpen: boolean }): VNode {
  const { action, selected, startsOpen } = props;
  const { stages } = action;
  const [isOpen, setOpen] = useState(startsOpen);
  useEffect(() => setOpen((was) => was || startsOpen), [startsOpen]);
  const spanMs = (max(stages, ({ endMs }) => endMs) ?? 0) - (min(stages, ({ startMs }) => startMs) ?? 0);
  const made = sum(stages, ({ output }) => Number(output?.kind === "shuffle"));
  const avoided = sum(stages, ({ steps }) => steps.filter((step) => step.avoidedShuffle).length);
  const facts = [
    plural(stages.length, "stage"),
    duration(spanMs),
    made > 0 && `${plural(made, "shuffle")} made`,
    avoided > 0 && `${plural(avoided, "shuffle")} avoided`,
  ];
  return (
    <details open={isOpen} onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
      <summary>
        <strong>
          Action {action.number}: {action.action}
        </strong>{" "}
        <Site site={action.site} /> <span class="quiet">{facts.filter(Boolean).join(" · ")}</span>
      </summary>
      {isOpen &&
        (stages.length > 0 ? <Graph {...{ action, selected }} /> : <p class="quiet">It ran no task.</p>)}
    </details>
  );
}

function Graph({ action, selected }: { action: Action; selected: Stage }): VNode {
  const { boxes, arrows, width, height } = useMemo(() => drawingOf(action), [action]);
  const head = `head-${action.number}`;
  const ref = useRef<HTMLDivElement>(null);
  useEffect(() => {
    const box = boxes.find(({ stage, isReused }) => stage === selected && !isReused);
    const frame = ref.current!.parentElement!;
    // Not scrollIntoView, which would move the page too.
    if (box)
      frame.scrollTo(
        box.left + (BOX_PX - frame.clientWidth) / 2,
        box.top + (box.height - frame.clientHeight) / 2,
      );
  }, [selected]);
  return (
    <Scroller label={`Stages of action ${action.number}`}>
      <div ref={ref} class="graph" style={{ width: `${width}px`, height: `${height}px` }}>
        <svg aria-hidden="true" width={width} height={height}>
          <marker id={head} markerUnits="userSpaceOnUse" markerWidth="10" markerHeight="10" refX="9" refY="5">
            <path d="M0 0L10 5L0 10z" />
          </marker>
          {arrows.map(({ path, isShuffle }) => (
            <path class={isShuffle ? "arrow shuffle" : "arrow"} d={path} marker-end={`url(#${head})`} />
          ))}
          {arrows.map(({ at: { x, y }, lines }) =>
            lines.map((line, row) => (
              <text class={row === 0 ? "strong" : ""} x={x} y={y - 7 + row * 24} text-anchor="middle">
                {line}
              </text>
            )),
          )}
        </svg>
        {boxes.map((box) => (
          <StageBox box={box} isSelected={box.stage === selected} isCrowded={boxes.length > TAB_STOPS_MAX} />
        ))}
      </div>
    </Scroller>
  );
}

function StageBox({
  box,
  isSelected,
  isCrowded,
}: {
  box: Box;
  isSelected: boolean;
  isCrowded: boolean;
}): VNode {
  const { id, stage, isReused, left, top, height } = box;
  const style = { left: `${left}px`, top: `${top}px`, width: `${BOX_PX}px`, height: `${height}px` };
  return (
    <a
      class={`box ${isReused ? "reused" : colourOf(stage!)}`}
      style={style}
      href={stage && hrefOfStage(stage)}
      aria-current={isSelected}
      tabIndex={isCrowded ? -1 : undefined}
    >
      <span class="line">
        <strong>Stage {id}</strong> {isReused ? <Badge tone="good">reused</Badge> : <Mark stage={stage!} />}
      </span>
      {isReused ? <Reused stage={stage} /> : <Steps stage={stage!} />}
    </a>
  );
}

/** The most pressing thing to say of a stage. */
function Mark({ stage }: { stage: Stage }): VNode | null {
  const [failed, running] = [countOf(stage.tasks, "failed"), countOf(stage.tasks, "running")];
  const findings = stage.run.findings.filter((finding) => finding.stage === stage.id);
  if (failed > 0) return <Badge tone="bad">{whole(failed)} failed</Badge>;
  if (running > 0) return <Badge tone="info">{whole(running)} running</Badge>;
  if (findings.length === 0) return null;
  if (findings.every(isMended)) return <Badge tone="info">mended</Badge>;
  return <Badge tone="warn">{plural(findings.length, "finding")}</Badge>;
}

function Reused({ stage }: { stage?: Stage }): VNode {
  return (
    <>
      <span class="line quiet">
        {stage ? `Ran in action ${stage.action.number}` : "Ran no task in this report"}
      </span>
      <span class="line">{stage && <Operators stage={stage} />}</span>
    </>
  );
}

function Steps({ stage }: { stage: Stage }): VNode {
  const { tasks, startMs, endMs, parents, partitions, action } = stage;
  const isRunning = countOf(tasks, "running") > 0;
  const size = isRunning
    ? `${whole(partitionsDone(stage))} of ${whole(partitions)} done`
    : plural(tasks.length, "task");
  return (
    <>
      <span class="line quiet">
        {size} · {duration(endMs - startMs)}
        {parents.length > 0 && <span class="unseen">, reads stage {parents.join(" and ")}</span>}
      </span>
      {stepsShown(stage).map((step) =>
        typeof step === "number" ? (
          <span class="line quiet">… {plural(step, "more step")}</span>
        ) : (
          <>
            <span class="line">
              <span class="step" title={step.name}>
                {step.name}
              </span>{" "}
              <Site site={step.site} near={action.site} />
            </span>
            {step.avoidedShuffle && (
              <span class="line" title={step.avoidedShuffle}>
                <Badge tone="good">shuffle avoided</Badge>
              </span>
            )}
          </>
        ),
      )}
    </>
  );
}
