import { job } from "fanwise";

export default job(async (fw, args) => {
  const customers = fw.textFile(args.customers).map((line) => {
    const fields = line.split(",");
    return [Number(fields[0]), fields[1]];
  });
  const orders = fw.textFile(args.orders).map((line) => {
    const fields = line.split(",");
    return [Number(fields[1]), Number(fields[2])];
  });
  // The checksum ties each amount to the name that it was joined with.
  const [rows, checksum] = await orders.join(customers).aggregate(
    [0, 0],
    (total, [, [cents, name]]) => [total[0] + 1, total[1] + cents * name.charCodeAt(name.length - 1)],
    (a, b) => [a[0] + b[0], a[1] + b[1]],
  );
  return { rows, checksum };
});
