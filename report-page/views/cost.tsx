import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import type { Costs } from "../../driver/report/report.ts";
import { dollars, duration, percent, whole } from "../format.ts";
import { type Run, type Stage, usdOf } from "../model.ts";
import { Meter, Scroller, Section } from "../parts.tsx";
import { barred, figure, Table } from "../table.tsx";
import { STAGE_COLUMNS, STAGES_SHOWN } from "./stage-table.tsx";
import { taskMsOf } from "./totals.ts";

const KINDS: Record<keyof Costs, string> = {
  compute: "Task time",
  invoke: "Invocations",
  get: "GET",
  put: "PUT",
  list: "LIST",
};
const NAMES = Object.entries(KINDS) as [keyof Costs, string][];

export function Cost({ run }: { run: Run }): VNode {
  const columns = useMemo(
    () => [
      ...STAGE_COLUMNS,
      barred<Stage>("Cost", (stage) => usdOf(stage) ?? 0, dollars),
      ...NAMES.map(([kind, name]) => figure<Stage>(name, ({ cost }) => cost?.[kind] ?? 0, dollars)),
    ],
    [],
  );
  const hint =
    run.settings?.backend === "local" ? "What this local run would cost on AWS." : "An estimate, not a bill.";
  return (
    <Section id="cost" title="Cost" hint={hint}>
      <div class="costs">
        <div class="card">
          <h3>By kind</h3>
          <ByKind run={run} />
        </div>
        {run.stages.some(({ cost }) => cost) && (
          <div class="card">
            <h3>By stage</h3>
            <Table
              label="Cost by stage"
              rows={run.stages}
              columns={columns}
              sortedBy={2}
              pageSize={STAGES_SHOWN}
            />
            <p class="quiet">The driver's own requests belong to no stage.</p>
          </div>
        )}
      </div>
    </Section>
  );
}

function ByKind({ run }: { run: Run }): VNode {
  const { usd: total, upkeepUsd, byKind } = run.cost;
  const row = (name: string, amount: string, usd?: number): VNode => (
    <tr>
      <th scope="row">{name}</th>
      <td class="figure">{amount}</td>
      <td class="figure">{usd === undefined ? "–" : dollars(usd)}</td>
      <td class="figure">
        {usd !== undefined && total > 0 && [percent(usd / total), <Meter share={usd / total} />]}
      </td>
    </tr>
  );
  return (
    <Scroller label="Cost by kind">
      <table aria-label="Cost by kind">
        <thead>
          <tr>
            {["Kind", "Amount", "Cost", "Share"].map((name, at) => (
              <th scope="col" class={at > 0 ? "figure" : undefined}>
                {name}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {NAMES.map(([kind, name]) =>
            row(
              name,
              kind === "compute" ? duration(taskMsOf(run)) : whole(run.requests[kind]),
              byKind?.[kind],
            ),
          )}
          {upkeepUsd !== undefined && row("Upkeep", "journal, log", upkeepUsd)}
        </tbody>
        <tfoot>{row("Total", "", total)}</tfoot>
      </table>
    </Scroller>
  );
}
