// Each function must be refused. The message must name a line that is marked here, and hold the words of its mark.
import { perWorker } from "fanwise";
import { countCall } from "./settings.ts";

export let hits = 0;
const mapped = (numbers, callback) => numbers.map(callback);

export const refusals = {
  "an assignment to a captured variable"(numbers) {
    let n = 0;
    return numbers.foreach((x) => (n += x)); // refused: assigns to the captured variable `n`
  },
  "an assignment by destructuring, deep in a callback"(numbers) {
    let last;
    numbers.map((x) => {
      [x].forEach((each) => ([last] = [each])); // refused: `last`
    });
    return last;
  },
  "an assignment in another file's helper": (numbers) => numbers.map(() => countCall()),
  "an assignment to an exported variable": (numbers) => numbers.map(() => hits++), // refused: `hits`
  "a promise"(numbers) {
    const pending = Promise.resolve(1);
    numbers.map((x) => x + pending); // refused: `pending` … a promise … Await it
  },
  "a promise inside a value"(numbers) {
    const rows = [{ total: Promise.resolve(1) }];
    numbers.map((x) => rows[x]); // refused: `rows` … a promise at [0].total
  },
  "a dataset"(numbers) {
    const others = numbers.filter(Boolean);
    numbers.map(() => others.count()); // refused: `others` … dataset … Use a join
  },
  "the driver's fw": (numbers, fw) => numbers.map((x) => fw.range(0, x)), // refused: `fw`
  "a member that cannot travel"(numbers, fw) {
    const context = { fw, limit: 1 };
    numbers.map(() => context.fw); // refused: `context.fw`
  },
  "this of the code around"(numbers) {
    numbers.map((x) => x * this.factor); // refused: uses `this`
  },
  "a variable declared later"(numbers) {
    numbers.map((x) => x * factor); // refused: `factor` before it has a value
    const factor = 2;
  },
  "a variable declared later, where a helper calls the transformation"(numbers) {
    mapped(numbers, (x) => x * scale); // refused: `scale` before it has a value
    const scale = 2;
  },
  "the dataset that is being declared"(numbers) {
    const doubled = numbers.map(() => doubled); // refused: `doubled` before it has a value
  },
  "an instance with private fields"(numbers) {
    const vault = new (class Vault {
      #code = 1;
      open = this.#code;
    })();
    numbers.map(() => [vault]); // refused: `vault` … #code
  },
  "a proxy"(numbers) {
    const zeros = new Proxy({}, { get: () => 0 });
    numbers.map((x) => zeros[x]); // refused: `zeros` … a proxy
  },
  "an iterator"(numbers) {
    const ids = [1, 2].values();
    numbers.map(() => ids.next()); // refused: `ids` … an iterator
  },
  "a weak map"(numbers) {
    const notes = new WeakMap();
    numbers.map((x) => notes.get(x)); // refused: `notes` … WeakMap … perWorker
  },
  "perWorker with a value that changes from record to record"(numbers) {
    numbers.map((host) => perWorker(() => ({ host }))); // refused: perWorker … `host`
  },
};
