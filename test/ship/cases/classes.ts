import { deepStrictEqual as equal } from "node:assert";
import { EventEmitter } from "node:events";
import { inspect } from "node:util";
import { inTask, same } from "./check.ts";
import { Point as OtherPoint } from "./settings.ts";

abstract class Shape {
  static unit = "cm";
  static readonly kinds = new Map<string, unknown>();
  abstract get area(): number;
  describe() {
    return `${this.constructor.name} of ${this.area} ${Shape.unit}`;
  }
}

class Square extends Shape {
  static readonly ONE = new Square(1);
  static {
    Shape.kinds.set("square", this);
  }
  tags = ["square"];
  constructor(private readonly side: number) {
    super();
  }
  static of(side) {
    return new Square(side);
  }
  get area() {
    return this.side ** 2;
  }
  override describe() {
    return `${super.describe()}!`;
  }
  *[Symbol.iterator]() {
    yield this.side;
  }
}

let origin = 0;

class Point {
  constructor(public x: number) {}
  distance() {
    return this.x - origin;
  }
}

enum Level {
  Low,
  High = 10,
}
const enum Unit {
  Metre = "m",
}
// eslint-disable-next-line @typescript-eslint/no-namespace
namespace Levels {
  export const top = Level.High;
  export const isTop = (level) => level === top;
}

export const classes = {
  async "inheritance, statics, getters and iterators"(fw) {
    Shape.unit = "mm";
    await same(fw, (x) => [new Square(x).describe(), [...Square.of(x)], Square.ONE.area]);
    await same(fw, () => [
      Shape.kinds.get("square") === Square,
      Shape.kinds.size,
      Square.ONE instanceof Shape,
    ]);
    await same(fw, Square.of);
  },
  async "instances are records and keys across shuffles, and come back to the driver"(fw) {
    const counts = await fw
      .range(0, 8, 3)
      .map((x) => [new Point(x % 2), new Square(x)])
      .repartition(2)
      .reduceByKey((a, b) => (a.area > b.area ? a : b), 2)
      .map(([point, square]) => [point, square, point instanceof Point && square instanceof Shape])
      .sortBy(([point]) => point.x)
      .collect();
    equal(counts, [
      [new Point(0), new Square(6), true],
      [new Point(1), new Square(7), true],
    ]);
  },
  async "instances from the driver work in a callback that does not name their class"(fw) {
    const shared = fw.broadcast([new Square(3)]);
    const areas = fw.parallelize([new Square(2), new Square(1)], 2).repartition(1);
    equal(await areas.map((square) => square.area + shared.value[0].area).sum(), 23);
  },
  async "so do instances in a broadcast value"(fw) {
    class Rule {
      apply = 2;
    }
    const rules = fw.broadcast([new Rule()]);
    equal(await inTask(fw, () => rules.value[0]), [new Rule()]);
  },
  async "a method sees a variable as it was when the transformation that calls it was called"(fw) {
    origin = 0;
    const points = fw
      .range(10, 11)
      .map((x) => new Point(x))
      .persist();
    const distances = [];
    for (origin of [1, 2]) distances.push(await points.map((point) => point.distance()).first());
    equal(distances, [9, 8]);
  },
  async "two classes of one name stay apart"(fw) {
    const both = fw.range(0, 1).flatMap(() => [new Point(1), new OtherPoint()]);
    const kinds = both.repartition(1).map((point) => [point instanceof Point, point.constructor.name, point]);
    equal(await kinds.collect(), [
      [true, "Point", new Point(1)],
      [false, "Point", new OtherPoint()],
    ]);
  },
  async "subclasses of built-in classes"(fw) {
    class BadRow extends Error {
      name = "BadRow";
      line = 3;
    }
    class Counter extends Map {
      bump(key) {
        return this.set(key, (this.get(key) ?? 0) + 1);
      }
    }
    class Bus extends EventEmitter {}
    const [counter, error] = [new Counter().bump("a"), new BadRow("bad")];
    await same(fw, () => [counter.bump("a").get("a"), error instanceof BadRow, error.message, error.line]);
    await same(fw, (x) => [new Counter().bump(x), new Bus().emit("nothing")]);
  },
  async "mixins, old-style constructors and patched prototypes"(fw) {
    const Loud = (Base) =>
      class extends Base {
        shout() {
          return `${this.x}!`;
        }
      };
    class LoudPoint extends Loud(Point) {}
    LoudPoint.prototype.whisper = function () {
      return `(${this.x})`;
    };
    Object.defineProperty(LoudPoint.prototype, "half", {
      get() {
        return this.x / 2;
      },
    });
    function Old(n) {
      this.n = n;
    }
    Old.prototype.twice = function () {
      return this.n * 2;
    };
    function Older() {}
    Older.prototype = { greet: () => "hello" };
    const [older, prototype] = [new Older(), Point.prototype];
    await same(fw, (x) => [new LoudPoint(x).shout(), new LoudPoint(x).whisper(), new LoudPoint(x).half]);
    await same(fw, (x) => [new Old(x), new Old(x).twice(), older.greet(), older instanceof Older]);
    await same(fw, (x) => Object.getPrototypeOf(new Point(x)) === prototype);
  },
  async "members with computed names"(fw) {
    const SIZE = Symbol("size");
    class Bag {
      [inspect.custom]() {
        return "a bag";
      }
      get [SIZE]() {
        return 4;
      }
    }
    await same(fw, () => [inspect(new Bag()), new Bag()[SIZE], Object.keys(Bag.prototype)]);
  },
  async "private members work where the instance stays in the task"(fw) {
    class Tally {
      static #start = 10;
      #n = Tally.#start;
      add(x) {
        return (this.#n += x);
      }
    }
    await same(fw, (x) => new Tally().add(x));
  },
  async "a static counter starts each task at the driver's value"(fw) {
    class Ticket {
      static issued = 5;
      id = ++Ticket.issued;
    }
    equal(
      await fw
        .range(0, 4, 4)
        .map(() => new Ticket().id)
        .collect(),
      [6, 6, 6, 6],
    );
  },
  async "enums and namespaces"(fw) {
    await same(fw, (x) => [Level[x - 1], Level.High, Unit.Metre, Object.keys(Level), Levels.isTop(x * 10)]);
    equal(await inTask(fw, (level) => Level[level], [Level.High]), ["High"]);
  },
};
