/** Checks that runs can work from this machine, and says what to do where they cannot. */
import { existsSync, rmdirSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { SCRATCH_FOLDERS } from "../../core/deployment.ts";
import { messageOf } from "../../core/errors.ts";
import { openStore } from "../../core/store/open.ts";
import { isS3 } from "../../core/store/url.ts";
import { LocalBackend } from "../backends/local.ts";
import { knownStoreUrl, STACK_DEFAULT } from "../backends/open.ts";
import { checkOptions } from "../options.ts";
import type { Place } from "../runs/open.ts";
import { failed, type Finding, skipped, type Verdict } from "./finding.ts";
import { checkStore } from "./store.ts";
import { checkDuckdb, checkNode, probe } from "./versions.ts";

const CREDENTIALS = ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"];
const AWS_SETTING =
  /^AWS_(ACCESS_KEY_ID|PROFILE|(DEFAULT_)?REGION|ENDPOINT_URL.*|CONTAINER_CRED.*|WEB_IDENTITY.*)$/;
/** Emulators take keys such as `test`, which are also words. */
const CREDENTIAL_CHARACTERS_MIN = 8;

/** With no backend, both are checked, unless nothing on this machine points to AWS. */
export async function examine({ backend, stack, store }: Place): Promise<Finding[]> {
  checkOptions({ backend, stack, store });
  const storeUrl = knownStoreUrl({ backend, store });
  const bucketUrl = storeUrl !== undefined && isS3(storeUrl) ? storeUrl : undefined;
  const wantsAws =
    backend === "aws" || (backend === undefined && Boolean(stack ?? bucketUrl ?? hasAwsSettings()));
  const hidden = new Set(CREDENTIALS.map((name) => process.env[name] ?? ""));
  const duckdb = await checkDuckdb();
  const findings: Finding[] = [
    { check: "Node", ...checkNode() },
    { check: "DuckDB", ...duckdb },
  ];
  if (backend !== "aws") {
    findings.push({ check: "local worker", ...(await checkWorker(duckdb)) });
    if (bucketUrl === undefined) findings.push(...(await checkFolder(storeUrl as string)));
    else if (!wantsAws) findings.push(...(await (await import("./aws.ts")).checkBucket(bucketUrl)));
  }
  if (wantsAws) {
    const subject = { stack: stack ?? STACK_DEFAULT, storeUrl: bucketUrl, duckdb, hidden };
    findings.push(...(await (await import("./aws.ts")).checkAws(subject)));
  } else if (backend === undefined) {
    findings.push({
      check: "AWS",
      ...skipped("No AWS settings were found. --backend aws checks it anyway."),
    });
  }
  return findings.map(({ check, status, message }) => ({ check, status, message: without(hidden, message) }));
}

function hasAwsSettings(): boolean {
  const { AWS_CONFIG_FILE, AWS_SHARED_CREDENTIALS_FILE } = process.env;
  const files = [
    AWS_CONFIG_FILE ?? join(homedir(), ".aws", "config"),
    AWS_SHARED_CREDENTIALS_FILE ?? join(homedir(), ".aws", "credentials"),
  ];
  return (
    Object.entries(process.env).some(([name, value]) => value && AWS_SETTING.test(name)) ||
    files.some(existsSync)
  );
}

async function checkWorker(duckdb: Verdict): Promise<Verdict> {
  const backend = new LocalBackend();
  try {
    return await probe(backend, backend.memoryMb, duckdb, "Install fanwise again.");
  } catch (error) {
    return failed(`It cannot start. ${messageOf(error)}`);
  } finally {
    await backend.close();
  }
}

async function checkFolder(root: string): Promise<Finding[]> {
  const made: string[] = [];
  for (let path = join(root, SCRATCH_FOLDERS.code); !existsSync(path); path = dirname(path)) made.push(path);
  const findings = await checkStore(openStore(), root);
  for (const path of made) {
    try {
      rmdirSync(path);
    } catch {
      // It was never made, or a run has begun to use it.
    }
  }
  return findings;
}

/** AWS quotes parts of a request whose signature it rejects. */
function without(hidden: ReadonlySet<string>, message: string): string {
  return [...hidden]
    .filter((part) => part.length >= CREDENTIAL_CHARACTERS_MIN)
    .reduce((text, part) => text.replaceAll(part, "***"), message)
    .replace(/(?<=https?:\/\/)[^/\s]+@/g, "***@");
}
