/** What the charts share. Each draws its many marks as one path, which stays quick with any number of tasks. */
import type { ComponentChildren, RefObject, VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";

/** Room for a line of text. */
export const TEXT_PX = 18;

export function useWidth(): [RefObject<HTMLDivElement | null>, number] {
  const ref = useRef<HTMLDivElement>(null);
  const [width, setWidth] = useState(0);
  useLayoutEffect(() => {
    const element = ref.current!;
    const observer = new ResizeObserver(() => setWidth(element.clientWidth));
    observer.observe(element);
    return () => observer.disconnect();
  }, []);
  return [ref, width];
}

interface ChartProps {
  /** What it shows, with its main figures, for those who cannot see it. */
  readonly label: string;
  readonly height: number;
  children(width: number): ComponentChildren;
}

export function Chart({ label, height, children }: ChartProps): VNode {
  const [ref, width] = useWidth();
  return (
    <div ref={ref} class="chart">
      <svg role="img" aria-label={label} height={height}>
        {width > 0 && children(width)}
      </svg>
    </div>
  );
}

export function box(x: number, y: number, width: number, height: number): string {
  return `M${x.toFixed(1)} ${y.toFixed(1)}h${width.toFixed(1)}v${height.toFixed(1)}h${(-width).toFixed(1)}z`;
}

/** The line under a chart, with words at its two ends. */
export function Base({ y, width, from, to }: { y: number; width: number; from: string; to: string }): VNode {
  return (
    <>
      <line class="axis" x1={0} x2={width} y1={y + 0.5} y2={y + 0.5} />
      <text x={0} y={y + 14}>
        {from}
      </text>
      <text x={width} y={y + 14} text-anchor="end">
        {to}
      </text>
    </>
  );
}

/** A dashed line across a chart. */
export function Level({ y, width }: { y: number; width: number }): VNode {
  return <line class="level" x1={0} x2={width} y1={y} y2={y} />;
}

/** Words above a mark that is `span` wide. They run toward the chart's middle, so that they stay inside it. */
export function Callout(props: { x: number; span: number; y: number; width: number; text: string }): VNode {
  const { x, span, y, width, text } = props;
  const isLeft = x + span / 2 <= width / 2;
  return (
    <text class="strong" x={isLeft ? x : x + span} y={y - 5} text-anchor={isLeft ? "start" : "end"}>
      {text}
    </text>
  );
}
