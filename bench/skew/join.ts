// Joins `records` pairs, 90% of them under one key, with a quarter as many that each have a key of their own.
import { job } from "fanwise";

export default job(async (fw, args) => {
  const records = Number(args.records ?? 6_000_000);
  const keys = records / 4;
  const clicks = fw.range(0, records).map((n) => [n % 10 === 0 ? n % keys : 7, n]);
  const users = fw.range(0, keys).map((key) => [key, key % 1000]);
  const { count, sum } = await clicks
    .join(users)
    .map(([, [click, user]]) => click + user)
    .stats();
  return { count, sum };
});
