import type { VNode } from "preact";
import { useContext, useMemo, useState } from "preact/hooks";
import { bytes, duration, plural, whole } from "../format.ts";
import { DURATION, measuresFor } from "../measures.ts";
import { byRecordOrder, countOf, isMeasured, nameOf, partOf, type Stage, type Task } from "../model.ts";
import { Facts, Status } from "../parts.tsx";
import { hrefOfTask, SELECTED_TASK, Visit } from "../route.ts";
import { barred, type Column, figure, Table, words } from "../table.tsx";
import { FailureView } from "./errors.tsx";

const TASKS_SHOWN = 20;
const STATUSES = ["succeeded", "failed", "running", "discarded"] as const;

/** Why a task is not simply one partition, done once. */
const TRAITS: readonly { name: string; meaning: string; fits(task: Task): unknown }[] = [
  {
    name: "merged",
    meaning: "Small partitions shared one task. Task 4–7 did partitions 4 to 7.",
    fits: (task) => task.lastPartition !== undefined,
  },
  {
    name: "piece",
    meaning: "Part of a partition, split off or handed back. Task 0·gh is a piece of partition 0.",
    fits: (task) => task.piece,
  },
  {
    name: "handed back",
    meaning: "It ran long, and stopped early. What it did counts, and other tasks did the rest as pieces.",
    fits: (task) => task.handedBack,
  },
  {
    name: "backup",
    meaning: "It ran beside a slow attempt at the same work. The first to finish counts.",
    fits: (task) => task.backup,
  },
];
const DISCARDED =
  "Another attempt won, or the job no longer wanted it. It is paid for, but its work does not count.";

function columnsOf({ tasks }: Stage): Column<Task>[] {
  const traitsOf = (task: Task): string[] => TRAITS.filter(({ fits }) => fits(task)).map(({ name }) => name);
  const link = (task: Task): VNode => (
    <a href={hrefOfTask(task)} aria-label={nameOf(task)}>
      {partOf(task)}
    </a>
  );
  const status = (task: Task): VNode => (
    <>
      <Status status={task.status} />
      {traitsOf(task).map((name) => (
        <span class="tag"> {name}</span>
      ))}
    </>
  );
  return [
    { name: "Task", compare: byRecordOrder, cell: link },
    words("Status", (task) => [task.status, ...traitsOf(task)].join(), status),
    figure("Attempt", (task) => task.attempt + 1, whole),
    figure("Start", (task) => task.startMs, duration),
    ...measuresFor(tasks).map((measure): Column<Task> => {
      const { name, unit, of, format } = measure;
      if (measure === DURATION) return barred(name, of, format);
      const column = figure(name, of, format);
      return {
        ...column,
        unit,
        cell: (task, rows) => (isMeasured(task) ? column.cell(task, rows) : <span class="quiet">–</span>),
      };
    }),
  ];
}

export function TaskTable({ stage, selected }: { stage: Stage; selected?: Task }): VNode {
  const { tasks } = stage;
  const visit = useContext(Visit);
  const [filter, setFilter] = useState({ status: "", visit });
  // A link to a task that the filter hides lifts the filter.
  const isLifted = selected && visit !== filter.visit && selected.status !== filter.status;
  const status = isLifted ? "" : filter.status;
  const rows = useMemo(() => (status ? tasks.filter((task) => task.status === status) : tasks), [status]);
  const columns = useMemo(() => columnsOf(stage), [stage]);
  const present = STATUSES.filter((each) => countOf(tasks, each) > 0);
  return (
    <div class="card tasks">
      <div class="toolbar">
        <h3>{plural(tasks.length, "task")}</h3>
        {present.length > 1 && (
          <label>
            Show{" "}
            <select
              value={status}
              onChange={(event) => setFilter({ status: event.currentTarget.value, visit })}
            >
              <option value="">all</option>
              {present.map((each) => (
                <option value={each}>
                  {each} ({whole(countOf(tasks, each))})
                </option>
              ))}
            </select>
          </label>
        )}
      </div>
      <Table
        label={`Tasks of stage ${stage.id}`}
        sortedBy={columns.findIndex(({ name }) => name === DURATION.name)}
        pageSize={TASKS_SHOWN}
        detail={selected && <Detail task={selected} />}
        {...{ rows, columns, selected }}
      />
      <Facts
        kind="pairs quiet"
        facts={[
          ...TRAITS.map(({ name, meaning, fits }): [string, string | false] => [
            name,
            tasks.some(fits) && meaning,
          ]),
          ["discarded", present.includes("discarded") && DISCARDED],
        ]}
      />
    </div>
  );
}

function Detail({ task }: { task: Task }): VNode {
  const { stage, startMs, endMs, requests, memoryMb, peakMemoryBytes, error } = task;
  const attempts = stage.tasks.filter(
    (each) => each !== task && each.partition === task.partition && each.piece === task.piece,
  );
  const links = attempts.map((each) => (
    <a href={hrefOfTask(each)}>
      attempt {each.attempt + 1} ({each.status})
    </a>
  ));
  const used = peakMemoryBytes > 0 ? `, ${bytes(peakMemoryBytes)} used` : "";
  return (
    <div
      id={SELECTED_TASK}
      class="detail"
      role="group"
      aria-label={`Stage ${stage.id}, ${nameOf(task)}`}
      tabIndex={-1}
    >
      <Facts
        facts={[
          [
            "Ran",
            `from ${duration(startMs)}${task.status === "running" ? ", still" : ` to ${duration(endMs)}`}`,
          ],
          ["Memory", memoryMb && `${whole(memoryMb)} MB given${used}`],
          [
            "Requests",
            requests &&
              `${whole(requests.get)} GET, ${whole(requests.put)} PUT, ${whole(requests.list)} LIST`,
          ],
          ["Other attempts", links.length > 0 && links],
        ]}
      />
      {error && <FailureView failure={error} isOpen />}
    </div>
  );
}
