/**
 * Hears what some work prints, which still goes where it would have gone. Work is told apart by its async context, so
 * runs and tasks that share a process do not hear each other.
 */
import { AsyncLocalStorage } from "node:async_hooks";
import { StringDecoder } from "node:string_decoder";
import { format } from "node:util";
import { LOG_LINE_CHARACTERS_MAX } from "../limits.ts";
import { masked } from "./secrets.ts";

type StreamName = "stdout" | "stderr";

/** More than a line keeps, so that secrets are masked before it is cut. */
const HELD_CHARACTERS_MAX = 16 * LOG_LINE_CHARACTERS_MAX;

const current = new AsyncLocalStorage<Capture>();
let isHooked = false;
let isOwnWrite = false;
let writes = 0;

/** Gives whole lines, of a bounded length and with no secret. */
export class Capture {
  readonly #onLine: (line: string) => void;
  readonly #held = { stdout: "", stderr: "" };
  readonly #decoders = { stdout: new StringDecoder(), stderr: new StringDecoder() };
  #hasEnded = false;

  constructor(onLine: (line: string) => void) {
    this.#onLine = onLine;
    if (!isHooked) hook();
  }

  run<T>(work: () => T): T {
    return current.run(this, work);
  }

  write(stream: StreamName, chunk: string | Uint8Array): void {
    if (this.#hasEnded) return;
    const pieces = (typeof chunk === "string" ? chunk : this.#decoders[stream].write(chunk)).split("\n");
    for (const [at, piece] of pieces.entries()) {
      if (at > 0) this.#release(stream);
      this.#held[stream] += piece.slice(0, HELD_CHARACTERS_MAX - this.#held[stream].length);
    }
  }

  /** Gives any unfinished line, and hears no more. */
  end(): void {
    for (const stream of ["stdout", "stderr"] as const) if (this.#held[stream] !== "") this.#release(stream);
    this.#hasEnded = true;
  }

  #release(stream: StreamName): void {
    const held = this.#held[stream];
    this.#held[stream] = "";
    const isCut = held.length === HELD_CHARACTERS_MAX;
    const line = masked(held.replace(/\r$/, ""), isCut);
    const fits = !isCut && line.length <= LOG_LINE_CHARACTERS_MAX;
    this.#onLine(
      fits ? line : `${line.slice(0, LOG_LINE_CHARACTERS_MAX)} [the rest of the line was dropped]`,
    );
  }
}

/** Writes to standard error, unheard. */
export function printOwn(chunk: string | Uint8Array): void {
  isOwnWrite = true;
  try {
    process.stderr.write(chunk);
  } finally {
    isOwnWrite = false;
  }
}

function hook(): void {
  isHooked = true;
  for (const name of ["stdout", "stderr"] as const) {
    const stream = process[name];
    const write = stream.write as (...args: unknown[]) => boolean;
    stream.write = (chunk: string | Uint8Array, ...rest: unknown[]) => {
      const before = writes;
      const hasRoom = write.call(stream, chunk, ...rest);
      // Some hosts send one stream to the other.
      if (writes++ === before && !isOwnWrite) current.getStore()?.write(name, chunk);
      return hasRoom;
    };
  }
  // Lambda's runtime has its own methods on the console, which pass both streams by.
  if (process.env.AWS_LAMBDA_FUNCTION_NAME === undefined) return;
  for (const name of ["log", "info", "debug", "warn", "error", "trace"] as const) {
    const print = console[name];
    console[name] = (...args: unknown[]) => {
      const before = writes;
      print.apply(console, args);
      if (writes++ === before) current.getStore()?.write("stdout", `${format(...args)}\n`);
    };
  }
}
