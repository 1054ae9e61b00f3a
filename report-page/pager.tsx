import type { VNode } from "preact";
import { useContext, useState } from "preact/hooks";
import { whole } from "./format.ts";
import { type Route, Visit } from "./route.ts";

export interface Paged<T> {
  readonly shown: readonly T[];
  /** Nothing, where one page holds all. */
  readonly pager: VNode | null;
}

/** Only one page of a list is ever in the document. A new list or a link turns to the page of `wanted`. */
export function usePages<T>(items: readonly T[], size: number, label: string, wanted?: T): Paged<T> {
  const visit = useContext(Visit);
  const [turned, setTurned] = useState<{ items: readonly T[]; visit: Route; page: number }>();
  const start = (): number => (wanted ? Math.floor(Math.max(0, items.indexOf(wanted)) / size) : 0);
  const page = turned?.items === items && (!wanted || turned.visit === visit) ? turned.page : start();
  const last = Math.ceil(items.length / size) - 1;
  const shown = items.slice(page * size, (page + 1) * size);
  // Not `disabled`, which would drop the keyboard's focus at the last page.
  const turn = (name: string, to: number): VNode => (
    <button aria-disabled={to === page} onClick={() => setTurned({ items, visit, page: to })}>
      {name}
    </button>
  );
  const pager = (
    <div class="pager" role="group" aria-label={`Pages of: ${label}`}>
      <span class="quiet" role="status">
        {whole(page * size + 1)}–{whole(page * size + shown.length)} of {whole(items.length)}
      </span>
      {turn("First", 0)}
      {turn("Previous", Math.max(0, page - 1))}
      {turn("Next", Math.min(last, page + 1))}
      {turn("Last", last)}
    </div>
  );
  return { shown, pager: last > 0 ? pager : null };
}
