import { linesFile } from "../data/lines.ts";
import { seededRandom } from "../data/random.ts";
import type { Workload } from "../workload.ts";

/** Orders joined to their customers, both too large to broadcast. One order in eleven has no customer. */
export const join: Workload = {
  name: "join",
  job: "bench/jobs/join.ts",
  sparkObject: "Join",
  targets: { spark: 1.5 },
  readsFiles: false,
  prepare(scale) {
    const [people, sales] = [Math.ceil(3e6 * scale), Math.ceil(12e6 * scale)];
    const below = (seed: number): ((limit: number) => number) => {
      const random = seededRandom(seed);
      return (limit) => Math.floor(random() * limit);
    };
    const [forName, forOrder] = [below(2), below(3)];
    const customers = linesFile(
      `customers-2-${people}.csv`,
      people,
      (id) => `${id},customer-${forName(36 ** 6).toString(36)}`,
    );
    const orders = linesFile(
      `orders-3-${sales}.csv`,
      sales,
      (id) => `${id},${forOrder(people * 1.1)},${forOrder(100_000)}`,
    );
    return { args: { customers, orders }, label: `${sales / 1e6} and ${people / 1e6} million` };
  },
};
