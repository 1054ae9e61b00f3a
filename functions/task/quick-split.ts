/**
 * `line.split(",")` is the hottest call of most jobs that read text, and V8 leaves compiled code for each one. This
 * does the usual case, one character and no limit, in JavaScript, which is about twice as fast for a line.
 */

/** In a longer text the call into V8 is a small part of the time. */
const TEXT_LENGTH_MAX = 4096;

const ends = new Int32Array(TEXT_LENGTH_MAX + 1);
const builtIn = Reflect.get(String.prototype, "split") as (this: unknown, ...args: unknown[]) => string[];

/** A method, so that like the built-in it has this name and is no constructor. */
export const { split: quickSplit }: { split: typeof builtIn } = {
  split(separator, limit) {
    "use strict";
    const isUsual = typeof separator === "string" && separator.length === 1 && limit === undefined;
    if (!isUsual || typeof this !== "string" || this.length > TEXT_LENGTH_MAX)
      return builtIn.call(this, separator, limit);
    let count = 0;
    for (let at = this.indexOf(separator); at >= 0; at = this.indexOf(separator, at + 1)) ends[count++] = at;
    ends[count++] = this.length;
    const parts = new Array<string>(count);
    for (let i = 0, start = 0; i < count; start = ends[i++] + 1) parts[i] = this.substring(start, ends[i]);
    return parts;
  },
};

/** Only for a process that runs nothing but tasks. A user's own process keeps its built-ins. */
export function installQuickSplit(): void {
  Object.defineProperty(String.prototype, "split", { value: quickSplit });
}
