/** Whether tasks run the same code as this driver. */
import { PROTOCOL_VERSION } from "../../core/deployment.ts";
import { duckdbVersion } from "../../core/duck/load.ts";
import { messageOf } from "../../core/errors.ts";
import { DOCTOR_PROBE_MS_MAX } from "../../core/limits.ts";
import type { Reply, Request } from "../../core/messages.ts";
import { packageFacts } from "../../core/package-root.ts";
import type { Backend } from "../backends/backend.ts";
import { failed, ok, type Verdict, warning } from "./finding.ts";

export function checkNode(version = process.version): Verdict {
  const least = packageFacts().engines.node.replace(">=", "");
  if (version.slice(1).localeCompare(least, "en", { numeric: true }) >= 0) return ok(version);
  return failed(`This is Node ${version}, and fanwise needs ${least} or later. Upgrade Node.`);
}

/** If it is `ok`, its message is the version. */
export function checkDuckdb(): Promise<Verdict> {
  return duckdbVersion().then(ok, (error: unknown) =>
    failed(
      `DuckDB does not load (${messageOf(error).split("\n")[0]}), so SQL will not run. ` +
        "Install fanwise again on this machine, with its optional dependencies.",
    ),
  );
}

/** Invokes the task handler once. `remedy` says how to give it this release's code. */
export async function probe(
  backend: Backend,
  memoryMb: number,
  duckdb: Verdict,
  remedy: string,
): Promise<Verdict> {
  const signal = AbortSignal.timeout(DOCTOR_PROBE_MS_MAX);
  const request: Request = { protocol: PROTOCOL_VERSION, kind: "probe" };
  const outcome = await backend.invoke(JSON.stringify(request), { memoryMb, signal });
  if (signal.aborted)
    return failed(`It did not answer in ${DOCTOR_PROBE_MS_MAX / 1000} s. Check the network, and its log.`);
  if (outcome.kind === "throttled") {
    return warning(
      `${outcome.message} Try again when the account is less busy, and check that its reserved concurrency is not 0.`,
    );
  }
  if (outcome.kind !== "reply") return failed(outcome.message);
  const reply = parse(outcome.payload);
  if (reply?.kind === "failed") {
    const { code, message } = reply.failure;
    return failed(code === "PROTOCOL_MISMATCH" ? message : `It fails (${message.split("\n")[0]}). ${remedy}`);
  }
  if (reply?.kind !== "probed") return failed(`Its reply is not one of fanwise's. ${remedy}`);
  if (reply.protocol !== PROTOCOL_VERSION)
    return failed(
      `It speaks protocol version ${reply.protocol}, and this driver ${PROTOCOL_VERSION}. ${remedy}`,
    );
  if (duckdb.status === "ok" && reply.duckdb !== duckdb.message)
    return failed(`It has DuckDB ${reply.duckdb}, and this driver ${duckdb.message}. ${remedy}`);
  if (majorOf(reply.node) < majorOf(process.version)) {
    return warning(
      `It has Node ${reply.node}, and this driver ${process.version}, so a callback that works here may fail there. ` +
        `Try jobs with Node ${majorOf(reply.node)}.`,
    );
  }
  return ok(`protocol ${reply.protocol}, Node ${reply.node}, DuckDB ${reply.duckdb}`);
}

function parse(json: string): Reply | undefined {
  try {
    return JSON.parse(json) as Reply | undefined;
  } catch {
    return undefined;
  }
}

function majorOf(version: string): number {
  return parseInt(String(version).slice(1));
}
