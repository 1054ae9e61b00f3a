import { job } from "fanwise";

export default job(async (_, { how }) => {
  if (how === "exit") process.exit(3);
  if (how === "unhandled") void Promise.reject(new Error("Nobody caught this"));
  if (how !== "nothing") setInterval(() => undefined, 1000);
  await new Promise(() => undefined);
});
