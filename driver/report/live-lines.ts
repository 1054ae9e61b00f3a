import type * as LogUpdate from "log-update";
import { printOwn } from "../../core/logs/capture.ts";
import { loadLate } from "../terminal.ts";

type Chunk = string | Uint8Array;

/** For a terminal that gives its size as 0. */
const [COLUMNS_DEFAULT, ROWS_DEFAULT] = [80, 24];
// eslint-disable-next-line no-control-regex
const ENDS_LINE = /\n(\x1b\[[\d;]*m|\r)*$/;

/** Lines at the foot of the terminal that are drawn again and again. Whatever else is printed goes above them. */
class LiveLines {
  #update: ReturnType<typeof LogUpdate.createLogUpdate> | undefined;
  #isShown = false;
  #isDrawing = false;
  #isAtLineStart = true;

  constructor() {
    for (const stream of [process.stdout, process.stderr]) {
      const write = stream.write.bind(stream) as (...args: unknown[]) => boolean;
      stream.write = (chunk: Chunk, ...rest: unknown[]) => {
        if (!this.#isDrawing && chunk?.length > 0) this.#giveWay(chunk, stream.isTTY);
        return write(chunk, ...rest);
      };
    }
    process.on("exit", () => this.clear());
  }

  /** Less the last, in which some terminals wrap. */
  get columns(): number {
    return (process.stderr.columns || COLUMNS_DEFAULT) - 1;
  }

  get rows(): number {
    return (process.stderr.rows || ROWS_DEFAULT) - 1;
  }

  /** Does nothing while someone has printed half a line, which clearing would take with it. */
  show(lines: readonly string[]): void {
    if (lines.length === 0 || !this.#isAtLineStart) return this.clear();
    // The cursor stays visible, so no way of ending the process can leave it hidden.
    this.#update ??= loadLate<typeof LogUpdate>("log-update").createLogUpdate(this.#screen(), {
      showCursor: true,
    });
    this.#update(lines.join("\n"));
    this.#isShown = true;
  }

  clear(): void {
    if (this.#isShown) this.#update?.clear();
    this.#isShown = false;
  }

  #giveWay(chunk: Chunk, isOnScreen: boolean): void {
    // A pipe may lead to this terminal too.
    this.clear();
    const end = chunk.slice(-64);
    if (isOnScreen) this.#isAtLineStart = ENDS_LINE.test(Buffer.from(end).toString("latin1"));
  }

  /** Standard error, but unheard by the run's log. */
  #screen(): NodeJS.WritableStream {
    const write = (text: string): void => {
      this.#isDrawing = true;
      printOwn(text);
      this.#isDrawing = false;
    };
    const size = (of: () => number): PropertyDescriptor => ({ get: () => of() + 1 });
    return Object.defineProperties({ write, isTTY: true } as unknown as NodeJS.WritableStream, {
      columns: size(() => this.columns),
      rows: size(() => this.rows),
    });
  }
}

let only: LiveLines | undefined;

/** A process has one terminal. */
export function liveLines(): LiveLines {
  return (only ??= new LiveLines());
}
