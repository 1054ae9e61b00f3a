// Takes long enough to be seen running.
import { setTimeout } from "node:timers/promises";
import { job } from "fanwise";

export default job((fw) =>
  fw
    .range(0, 80, 80)
    .mapAsync((n) => setTimeout(900 + ((n * 37) % 11) * 60, n))
    .count(),
);
