// Loaded into the driver ahead of the command line. Workers are other processes, and do not count.
process.on("exit", () => {
  process.getBuiltinModule("node:fs").writeFileSync("driver.json", JSON.stringify(process.resourceUsage()));
});
