// The real command line on a real pseudo-terminal, seen through xterm.js.
import { spawn } from "node:child_process";
import { once } from "node:events";
import xterm from "@xterm/headless";
import { onTestFinished } from "vitest";
import { CLI } from "../support/cli.ts";

const quoted = (word) => `'${word.replaceAll("'", "'\\''")}'`;

/** util-linux's `script` makes the terminal. `after` may redirect the command's output. */
export function onTerminal(args, { cwd, columns = 100, rows = 24, env = {}, after = "" }) {
  const command = `stty cols ${columns} rows ${rows}; exec ${[process.execPath, CLI, ...args].map(quoted).join(" ")} ${after}`;
  const child = spawn("script", ["--quiet", "--return", "--command", command, "/dev/null"], {
    cwd,
    env: {
      ...process.env,
      SHELL: "/bin/sh",
      TERM: "xterm-256color",
      CI: "",
      NO_COLOR: "",
      FORCE_COLOR: undefined,
      ...env,
    },
  });
  onTestFinished(() => void child.kill("SIGKILL"));
  const terminal = new xterm.Terminal({ cols: columns, rows, allowProposedApi: true });
  const chunks = [];
  child.stdout.on("data", (chunk) => {
    chunks.push(chunk);
    terminal.write(chunk);
  });
  return {
    type: (keys) => child.stdin.write(keys),
    raw: () => String(Buffer.concat(chunks)),
    /** With what has scrolled off the top. A line that wrapped is one line. */
    lines() {
      const { active } = terminal.buffer;
      const lines = [];
      for (let at = 0; at < active.length; at++) {
        const row = active.getLine(at);
        lines.push(
          (row.isWrapped ? lines.pop() : "") + row.translateToString(!active.getLine(at + 1)?.isWrapped),
        );
      }
      return lines.join("\n").trimEnd().split("\n");
    },
    ended: once(child, "close").then(
      ([code]) => new Promise((resolve) => terminal.write("", () => resolve(code))),
    ),
  };
}
