// The primes up to n: every number, less the multiples of every number.
//
//     fanwise run examples/primes.ts n=2000000 repartition=8
//
// Small numbers have far more multiples, so the first partition does most of the work.
// `repartition` deals the numbers out evenly, at the price of one more shuffle.
import { job } from "fanwise";

export default job(async (fw, args) => {
  const n = Number(args.n ?? 2_000_000);
  const numbers = fw.range(2, n + 1, 8);
  let factors = numbers.map((x) => [x, Math.floor(n / x)]);
  if (args.repartition) factors = factors.repartition(Number(args.repartition));
  const multiples = factors.flatMap(([x, most]) => {
    const products: number[] = [];
    for (let k = 2; k <= most; k++) products.push(k * x);
    return products;
  });
  const primes = await numbers.subtract(multiples).collect();
  return {
    count: primes.length,
    sum: primes.reduce((a, b) => a + b, 0),
    largest: primes.reduce((a, b) => Math.max(a, b), 0),
  };
});
