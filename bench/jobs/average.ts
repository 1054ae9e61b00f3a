import { avg, job } from "fanwise";

export default job(async (fw, args) => {
  const rows = await fw.read.csv(args.input).groupBy("STABBR").agg(avg("TUITIONFEE_OUT").as("fee")).collect();
  return Object.fromEntries(rows.map(({ STABBR, fee }) => [STABBR, fee]));
});
