import { spawn } from "node:child_process";
import { once } from "node:events";
import { sep } from "node:path";
import { awsEnv } from "../../test/support/aws-env.ts";

const MARK = "@@ step ";

export interface Step {
  readonly command: string;
  /** Both streams. */
  readonly output: string;
}

/** A user's own: nothing that npm or this checkout added, and no way to an AWS account. */
function userEnv(): NodeJS.ProcessEnv {
  // Behind a proxy, npm needs the user's certificates.
  const own = Object.entries(process.env).filter(
    ([name]) => !/^(AWS_|CDK_|npm_|INIT_CWD$|NODE_(?!EXTRA_CA_CERTS$))/.test(name),
  );
  const folders = (process.env.PATH ?? "")
    .split(":")
    .filter((path) => !path.includes(`${sep}node_modules${sep}`));
  return {
    ...Object.fromEntries(own),
    PATH: folders.join(":"),
    ...awsEnv("http://127.0.0.1:9"),
    CDK_NOTICES: "false",
    CDK_DISABLE_CLI_TELEMETRY: "true",
    CDK_DISABLE_VERSION_CHECK: "true",
    // Were fanwise not installed, npx would otherwise fetch whatever has that name.
    npm_config_yes: "false",
  };
}

/** Enters the commands in one shell, and stops at the first that fails. Ends what they left in the background. */
export async function enter(commands: readonly string[], cwd: string, env = {}): Promise<Step[]> {
  // `set -e` would pass over a failure on the left of `&&`.
  const script = commands.map(
    (command, index) => `echo; echo '${MARK}${index}' "at $SECONDS s"\n${command}\n[ $? = 0 ] || exit 1`,
  );
  const shell = spawn("bash", ["-c", ["exec 2>&1", ...script].join("\n")], {
    cwd,
    env: { ...userEnv(), ...env },
    detached: true,
    stdio: ["ignore", "pipe", "inherit"],
  });
  const stop = (): void => {
    try {
      process.kill(-shell.pid!, "SIGKILL");
    } catch {
      // The group is empty.
    }
  };
  process.once("SIGINT", stop);
  shell.once("exit", stop);
  let printed = "";
  shell.stdout.setEncoding("utf8").on("data", (text: string) => {
    printed += text;
    process.stdout.write(
      text.replace(new RegExp(`${MARK}(\\d+) (.*)`, "g"), (_, n, at) => `[${at}] $ ${commands[n]}`),
    );
  });
  const [code] = await once(shell, "close");
  process.off("SIGINT", stop);
  const outputs = printed.split(new RegExp(`${MARK}.*\n`)).slice(1);
  if (code !== 0) throw new Error(`This failed: ${commands[outputs.length - 1]}`);
  return outputs.map((output, index) => ({ command: commands[index], output }));
}
