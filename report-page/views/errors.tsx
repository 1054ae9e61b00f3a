import { groups } from "d3-array";
import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import type { Failure } from "../../driver/report/report.ts";
import { plural, whole } from "../format.ts";
import type { Run, Task } from "../model.ts";
import { usePages } from "../pager.tsx";
import { Facts, Section, TaskLink } from "../parts.tsx";

const ERRORS_SHOWN = 5;
const TASKS_NAMED = 6;

export function hasErrors(run: Run): boolean {
  return run.error !== undefined || run.tasks.some(({ error }) => error);
}

export function Errors({ run }: { run: Run }): VNode {
  const alike = useMemo(
    () =>
      groups(
        run.tasks.filter(({ error }) => error),
        ({ stage, error }) => JSON.stringify([stage.index, error!.name, error!.message, error!.input]),
      ).map(([, tasks]) => tasks),
    [run],
  );
  const { shown, pager } = usePages(alike, ERRORS_SHOWN, "Errors");
  const hint = run.status === "succeeded" ? "The run succeeded in spite of these." : undefined;
  return (
    <Section id="errors" title="Errors" hint={hint}>
      {run.error && (
        <article class="card">
          <h3>What ended the run</h3>
          <FailureView failure={run.error} isOpen />
        </article>
      )}
      {shown.map((tasks) => (
        <Attempts tasks={tasks} isOpen={!run.error?.stack && tasks === shown[0]} />
      ))}
      {pager}
    </Section>
  );
}

function Attempts({ tasks, isOpen }: { tasks: readonly Task[]; isOpen: boolean }): VNode {
  return (
    <article class="card">
      <h3>{plural(tasks.length, "failed attempt")}</h3>
      <p class="where">
        {tasks.slice(0, TASKS_NAMED).map((task) => (
          <TaskLink task={task} />
        ))}
        {tasks.length > TASKS_NAMED && (
          <span class="quiet">and {whole(tasks.length - TASKS_NAMED)} more</span>
        )}
      </p>
      <FailureView failure={tasks[0].error!} isOpen={isOpen} />
    </article>
  );
}

export function FailureView({ failure, isOpen }: { failure: Failure; isOpen: boolean }): VNode {
  const { name, message, stack, input, logUrl } = failure;
  // The message that ends a run has the input too, for the terminal.
  const text = input ? message.replace(`\n  input: ${input}`, "") : message;
  return (
    <div class="failure">
      <p class="message">
        <strong>{name}:</strong> {text}
      </p>
      <Facts
        kind="pairs"
        facts={[
          ["Input", input && <code>{input}</code>],
          ["Log", logUrl && <Log url={logUrl} />],
        ]}
      />
      {stack && (
        <details open={isOpen}>
          <summary>Stack</summary>
          <pre>{stack}</pre>
        </details>
      )}
    </div>
  );
}

/** Any other scheme could run code or open a local file. */
function Log({ url }: { url: string }): VNode {
  if (!/^https:\/\//.test(url)) return <code>{url}</code>;
  return (
    <a href={url} target="_blank" rel="noopener noreferrer">
      {url}
    </a>
  );
}
