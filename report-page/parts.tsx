/** Small pieces that several views use. */
import type { ComponentChildren, VNode } from "preact";
import { shortSite } from "./format.ts";
import { nameOf, type Stage, type Task } from "./model.ts";
import { hrefOfStage, hrefOfTask } from "./route.ts";

export type Tone = "good" | "bad" | "warn" | "info" | "plain";

export interface Parent {
  readonly children?: ComponentChildren;
}

const SIGNS: Record<Tone, string> = { good: "✓", bad: "✕", warn: "▲", info: "●", plain: "○" };
const STATUS_TONES = {
  succeeded: "good",
  failed: "bad",
  running: "info",
  cancelled: "plain",
  discarded: "plain",
} as const;

export function Section(props: Parent & { id: string; title: string; hint?: string }): VNode {
  const { id, title, hint, children } = props;
  return (
    <section id={id} tabIndex={-1} aria-labelledby={`${id}-title`}>
      <div class="section-head">
        <h2 id={`${id}-title`}>{title}</h2>
        {hint && <p class="quiet">{hint}</p>}
      </div>
      {children}
    </section>
  );
}

/** It has a sign as well as a colour, for those who cannot tell the colours apart. */
export function Badge({ tone, children }: Parent & { tone: Tone }): VNode {
  return (
    <span class={`badge ${tone}`}>
      <span aria-hidden="true">{SIGNS[tone]} </span>
      {children}
    </span>
  );
}

export function Status({ status }: { status: keyof typeof STATUS_TONES }): VNode {
  return <Badge tone={STATUS_TONES[status] ?? "plain"}>{status}</Badge>;
}

/** The file is left out if it is that of the site `near`, which stands close by. */
export function Site({
  site,
  isWhole,
  near,
}: {
  site?: string;
  isWhole?: boolean;
  near?: string;
}): VNode | null {
  if (site === undefined) return null;
  return (
    <code class="site" title={site}>
      {isWhole ? site : shortSite(site, near)}
    </code>
  );
}

export function StageLink({ stage }: { stage: Stage }): VNode {
  return <a href={hrefOfStage(stage)}>Stage {stage.id}</a>;
}

export function TaskLink({ task }: { task: Task }): VNode {
  return (
    <a href={hrefOfTask(task)}>
      Stage {task.stage.id}, {nameOf(task)}
    </a>
  );
}

export function Operators({ stage }: { stage: Stage }): VNode {
  const text = stage.operators.join(" → ");
  return (
    <span class="operators" title={text}>
      {text}
    </span>
  );
}

/** Pairs of a name and a value. One with no value is left out. */
export function Facts(props: { kind?: string; facts: [name: string, value: ComponentChildren][] }): VNode {
  return (
    <dl class={props.kind ?? "facts"}>
      {props.facts
        .filter(([, value]) => value)
        .map(([name, value]) => (
          <div>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ))}
    </dl>
  );
}

/** For what may be wider than the window. The keyboard can scroll it. */
export function Scroller({ label, children }: Parent & { label: string }): VNode {
  return (
    <div class="scroller" role="group" aria-label={label} tabIndex={0}>
      {children}
    </div>
  );
}

export function Meter({ share, tone = "" }: { share: number; tone?: string }): VNode {
  return (
    <span class={`meter ${tone}`} aria-hidden="true">
      <span style={{ width: `${100 * (share || 0)}%` }} />
    </span>
  );
}

export function Legend({ keys }: { keys: readonly (readonly [kind: string, name: string])[] }): VNode {
  return (
    <ul class="legend">
      {keys.map(([kind, name]) => (
        <li>
          <span class={`swatch ${kind}`} />
          {name}
        </li>
      ))}
    </ul>
  );
}
