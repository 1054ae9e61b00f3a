import { deepStrictEqual as equal } from "node:assert";
import { inTask, same } from "./check.ts";
import describe, { configure, convert, loadedAt, rate, table } from "./settings.ts";
import * as settings from "./settings.ts";

let threshold = 0;
const isLarge = (x) => x > threshold;
const isEven = (n) => n === 0 || isOdd(n - 1);
function isOdd(n) {
  return n !== 0 && isEven(n - 1);
}

export const values = {
  async "each turn of a loop keeps its own variable"(fw) {
    const datasets = [];
    for (let i = 0; i < 2; i++) datasets.push(fw.range(0, 1).map(() => i));
    for (const word of ["a", "b"]) datasets.push(fw.range(0, 1).map(() => word));
    // eslint-disable-next-line no-var
    for (var j = 5; j < 7; j++) datasets.push(fw.range(0, 1).map(() => j));
    equal(await datasets.reduce((a, b) => a.union(b)).collect(), [0, 1, "a", "b", 5, 6]);
  },
  async "one function, used twice in one task, sees each moment's values"(fw) {
    let step = 1;
    const list = [10];
    const add = (x) => x + step + list.length * 100;
    const first = fw.range(0, 2, 1).map(add);
    step = 2;
    list.push(20);
    const second = first.map(add);
    step = 3;
    list.push(30);
    equal(await second.collect(), [303, 304]);
  },
  async "a shuffle is not reused for the same code with other values"(fw) {
    const sums = [];
    for (const factor of [1, 2]) {
      const pairs = fw.range(0, 4, 2).map((x) => [0, x * factor]);
      sums.push(await pairs.reduceByKey((a, b) => a + b, 1).collect());
    }
    equal(sums, [[[0, 6]], [[0, 12]]]);
  },
  async "module-level values are the driver's, also through helpers in other files"(fw) {
    threshold = 1;
    configure(3, 0.5);
    table.set("k", 7);
    await same(fw, (x) => [isLarge(x), convert(x), describe(x), rate, loadedAt, table.get("k")]);
    configure(4, 1);
    await same(fw, (x) => [settings.convert(x), settings.rate]);
    await same(fw, convert);
  },
  async "recursion, direct and mutual"(fw) {
    const factorial = (n) => (n < 2 ? 1n : BigInt(n) * factorial(n - 1));
    await same(fw, (x) => [factorial(20 + x), isEven(x)]);
    await same(fw, function fibonacci(n) {
      return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2);
    });
  },
  async "closures made by one function stay apart, and inner names hide outer ones"(fw) {
    const adder = (threshold) => (x) => x + threshold;
    const steps = [adder(1), adder(10)];
    const pipe = steps.reduce((f, g) => (x) => g(f(x)));
    const Math = { max: () => "mine" };
    await same(fw, (x) => [pipe(x), isLarge(x), Math.max()]);
  },
  async "named inner functions work, and keep their names"(fw) {
    await same(fw, (x) => {
      function double(n) {
        return n * 2;
      }
      const isEven = (n) => n % 2 === 0;
      const tools = { triple: (n) => n * 3 };
      class Inner {}
      return [double(x), isEven(x), tools.triple(x), double.name, isEven.name, tools.triple.name, Inner.name];
    });
  },
  async "every kind of syntax"(fw) {
    const [fallback, key, tag] = [5, "b", (parts, value) => parts.raw.join(value)];
    function* upTo(n) {
      for (let i = 0; i < n; i++) yield i;
    }
    const methods = { twice: (x) => 2 * x, async *[Symbol.asyncIterator]() {}, "odd name"() {} };
    function count() {
      return arguments.length;
    }
    await same(fw, (x, { a = fallback, [key]: b = 1 } = {}) => ({
      fallback,
      [key]: [a, b, ...upTo(x), tag`\n${x}é`, methods?.twice(x), count(1, 2), typeof missing],
    }));
  },
  async "every kind of data"(fw) {
    const data = [-0, NaN, 2n ** 70n, "\ud800", undefined, null, new Date(5), /a/giu, Symbol.for("s")];
    const more = [new Map([[{ a: 1 }, new Set([1])]]), Buffer.from("ab"), new Float64Array([0.5])];
    const bare = Object.assign(Object.create(null), { a: 1 });
    const nothing = undefined;
    await same(fw, () => [data, more, bare, nothing]);
  },
  async "aliases and cycles"(fw) {
    const inner = { n: 1 };
    const outer = { inner, again: inner, list: [inner], get: () => inner };
    outer.self = outer;
    const byObject = new Map([[inner, "found"]]);
    const mark = Symbol("mark");
    const marked = { [mark]: 1, mark };
    await same(fw, () => [outer.self.again === inner, outer.get() === outer.list[0], byObject.get(inner)]);
    await same(fw, () => [byObject.get(inner), inner === outer.inner, marked[mark], marked.mark === mark]);
  },
  async "typed arrays over the same bytes"(fw) {
    const float = new Float32Array(2);
    const views = {
      bits: new Uint32Array(float.buffer, 4, 1),
      bytes: Buffer.from(float.buffer),
      memory: float.buffer,
    };
    await same(fw, (x) => {
      float[1] = x;
      return [views.bits[0], views.bytes.readFloatLE(4), new DataView(views.memory).getFloat32(4, true)];
    });
  },
  async "helpers that share an object share one copy of it"(fw) {
    const state = { n: 0 };
    const [bump, read] = [() => state.n++, () => state.n];
    await same(fw, () => [bump(), read()]);
  },
  async "no task sees another's changes, and nor does the driver"(fw) {
    const seen = [];
    const memo = Object.assign(() => ++memo.calls, { calls: 0 });
    const counts = fw
      .range(0, 6, 6)
      .map((x) => [seen.push(x), memo(), table.set("t" + x, x).has("t" + (x - 1))]);
    equal(await counts.collect(), Array(6).fill([1, 1, false]));
    equal([seen, memo.calls], [[], 0]);
  },
  async "getters and setters of an object stay code"(fw) {
    const ids = {
      last: 0,
      get next() {
        return ++this.last;
      },
      set start(n) {
        this.last = n * 100;
      },
    };
    const nested = [{ ids }];
    await same(fw, (x) => {
      ids.start = x;
      return [ids.next, nested[0].ids.next];
    });
  },
  async "hidden properties, prototypes, holes and fields of arrays"(fw) {
    const hidden = Object.defineProperty({ shown: 1 }, "secret", { value: 2 });
    const defaults = { size: 1, colour: "red" };
    const options = Object.assign(Object.create(defaults), { size: 2 });
    const rows = Object.assign([1, 2], { columns: ["a"] });
    const index = Object.assign(new Map([[1, 2]]), { unit: "kg" });
    const sparse = [];
    sparse[3] = "x";
    const pattern = /a/g;
    pattern.test("aa");
    await same(fw, () => [hidden.secret, Object.keys(hidden), options.size, options.colour]);
    await same(fw, () => [rows.columns, rows.length, index.unit, index.get(1), Object.keys(sparse)]);
    await same(fw, () => [pattern.test("aa"), pattern.lastIndex]);
  },
  async "members that a callback does not use may be anything"(fw) {
    const context = { fw, pending: Promise.resolve(), limit: 2, scale: (x) => x * context.limit };
    const state = { n: 0 };
    const [bump, read] = [() => state.n++, () => state.n];
    await same(fw, (x) => [context.scale(x) + context.limit, bump(), read()]);
  },
  async "bound functions"(fw) {
    const account = {
      rate: 2,
      apply(fee, x) {
        return x * this.rate + fee;
      },
    };
    account.bound = account.apply.bind(account, 100);
    const known = new Set([2]);
    await same(fw, account.bound);
    await same(fw, known.has.bind(known));
    await same(fw, Math.max.bind(null, 1.5));
  },
  async "the language's own functions"(fw) {
    const { abs } = Math;
    const { hasOwnProperty } = Object.prototype;
    const parsers = { n: Number, j: JSON.parse };
    for (const callback of [String, Math.sqrt, JSON.stringify, Array.isArray]) await same(fw, callback);
    await same(fw, (x) => [
      abs(-x),
      hasOwnProperty.call(parsers, "n"),
      parsers.j("[1]"),
      parsers.n === Number,
    ]);
  },
  async "formatters, collators and text decoders"(fw) {
    const money = new Intl.NumberFormat("de-DE", { style: "currency", currency: "EUR" });
    const day = new Intl.DateTimeFormat("en-GB", { dateStyle: "long", timeZone: "Asia/Tokyo" });
    const collator = new Intl.Collator("en", { numeric: true });
    const [encoder, decoder] = [new TextEncoder(), new TextDecoder("utf-16le")];
    const query = new URLSearchParams("a=1&a=2");
    await same(fw, (x) => [money.format(x), day.format(x * 6e7), collator.compare("a10", "a9")]);
    await same(fw, () => [decoder.decode(encoder.encode("abcd")), query.getAll("a")]);
  },
  async "large values, deep ones and many"(fw) {
    const large = new Map(Array.from({ length: 20_000 }, (_, i) => [`key ${i}`, { i }]));
    let chain = null;
    for (let i = 0; i < 500; i++) chain = { next: chain };
    const rules = Array.from({ length: 50 }, (_, i) => (x) => x + i);
    await same(fw, (x) => [large.get(`key ${x}`), chain.next.next !== null, rules.map((rule) => rule(x))]);
  },
  async "a global that the program set"(fw) {
    globalThis.programSetting = 7;
    try {
      equal(await inTask(fw, () => programSetting), [7]);
    } finally {
      delete globalThis.programSetting;
    }
  },
};
