// The primes up to n: every number, less the multiples of every number.
//
//     fanwise run examples/primes.ts n=2000000
//     fanwise run examples/primes.ts repartition=8 --no-adaptive
//
// Small numbers have far more multiples, so the first partition has most of the work. Its task hands most of that
// back. With --no-adaptive it does not, and `repartition` deals the numbers out at the price of one more shuffle.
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
