import { spawn } from "node:child_process";
import { pathToFileURL } from "node:url";
import { BROWSER_START_MS } from "../../core/limits.ts";

/** Shows a file in `$BROWSER`, or else in the system's. It rejects if that program is missing or fails at once. */
export function openInBrowser(path: string): Promise<void> {
  const [program, ...args] = opener();
  const child = spawn(program, [...args, pathToFileURL(path).href], { stdio: "ignore", detached: true });
  child.unref();
  return new Promise((resolve, reject) => {
    // A browser that was not yet running stays until its window is closed.
    const timer = setTimeout(resolve, BROWSER_START_MS);
    const end = (fault: string | false): void => {
      clearTimeout(timer);
      if (fault) reject(new Error(`${program} ${fault}`));
      else resolve();
    };
    child.on("error", ({ code }: NodeJS.ErrnoException) => end(`could not be started (${code})`));
    child.on("exit", (code, signal) => end(code !== 0 && `ended with ${signal ?? `code ${code}`}`));
  });
}

function opener(): string[] {
  if (process.env.BROWSER) return [process.env.BROWSER];
  if (process.platform === "win32") return ["rundll32", "url.dll,FileProtocolHandler"];
  return [process.platform === "darwin" ? "open" : "xdg-open"];
}
