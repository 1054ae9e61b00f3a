import { Scheduler } from "../../driver/schedule/scheduler.ts";
import { range } from "../api/support.ts";
import { exchange } from "./stages.ts";

/** A scheduler whose tasks go by the name "stage.partition", and whose commands come back as one line of text. */
export function script(concurrency, policy, piecesOf) {
  const scheduler = new Scheduler(concurrency, policy);
  const launches = [];
  let [nowMs, wakeMs] = [0, 0];
  const nameOf = (id) =>
    `${launches[id].stage}.${launches[id].piece.name ?? launches[id].piece.first}${launches[id].isBackup ? " again" : ""}`;
  const latest = (name) => launches.findLast(({ id }) => nameOf(id) === name);
  const describe = (command) => {
    if (command.kind === "launch") return `launch ${nameOf(launches.push(command.task) - 1)}`;
    if (command.kind === "wake") return `wake in ${(wakeMs = command.atMs) - nowMs}`;
    return [command.kind, command.job ?? nameOf(command.task), command.verdict ?? []].flat().join(" ");
  };
  const send = (event) => exchange(scheduler, event, nowMs, piecesOf).map(describe).join(", ");
  return {
    send,
    latest,
    submit: (job, stage, partitions = range(stage.partitions)) =>
      send({ kind: "submit", job, stage, partitions }),
    done: (name, signature = "same") => send({ kind: "done", task: latest(name).id, signature }),
    fail: (name, severity = "passing") => send({ kind: "failed", task: latest(name).id, severity }),
    throttle: (name) => send({ kind: "throttled", task: latest(name).id }),
    lose: (name, stage, partition, isCurrent = true) =>
      send({
        kind: "blockLost",
        task: latest(name).id,
        stage,
        piece: latest(`${stage}.${partition}`).piece,
        isCurrent,
      }),
    tick(laterMs = 0) {
      nowMs = wakeMs + laterMs;
      return send({ kind: "tick" });
    },
    now: () => nowMs,
    wait: (ms) => void (nowMs += ms),
    handBack: (name, last, pieces) =>
      send({ kind: "done", task: latest(name).id, signature: "part", handedBack: { last, pieces } }),
  };
}
