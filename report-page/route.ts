/** What the reader looks at is kept in the address, so that Back works and a link can name a task. */
import { createContext } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Run, Stage, Task } from "./model.ts";

export interface Route {
  /** Absent for the comparison, or where the page has one run. */
  readonly run?: Run;
  readonly stage?: Stage;
  readonly task?: Task;
  /** The id of the element to go to. */
  readonly target?: string;
}

/** A new object at each use of a link. Sorting, paging and filtering may hide the chosen row until the next. */
export const Visit = createContext<Route>({});

export const SELECTED_TASK = "selected-task";

export const hrefOfSection = (run: Run, section: string): string => `#run=${run.index}&at=${section}`;
export const hrefOfStage = ({ run, index }: Stage): string => `#run=${run.index}&stage=${index}`;
export const hrefOfTask = ({ stage, index }: Task): string => `${hrefOfStage(stage)}&task=${index}`;

function routeOf(runs: readonly Run[]): Route {
  const query = new URLSearchParams(location.hash.slice(1));
  const pick = <T>(items: readonly T[] | undefined, name: string): T | undefined =>
    items?.[Number(query.get(name) ?? NaN)];
  const run = pick(runs, "run");
  const stage = pick(run?.stages, "stage");
  const task = pick(stage?.tasks, "task");
  return {
    run,
    stage,
    task,
    target: task ? SELECTED_TASK : stage ? "stage" : (query.get("at") ?? undefined),
  };
}

export function useRoute(runs: readonly Run[]): Route {
  const [route, setRoute] = useState(() => routeOf(runs));
  useEffect(() => {
    const update = (): void => setRoute(routeOf(runs));
    addEventListener("hashchange", update);
    // A link to the present address changes nothing, but the reader may have scrolled away since.
    addEventListener("click", ({ target }) => {
      if ((target as Element).closest("a")?.getAttribute("href") === location.hash) update();
    });
  }, []);
  useEffect(() => {
    const element = document.getElementById(route.target ?? "");
    element?.focus({ preventScroll: true });
    if (route.task) element?.closest("tbody")?.scrollIntoView({ block: "nearest", inline: "start" });
    else element?.scrollIntoView();
  }, [route]);
  return route;
}
