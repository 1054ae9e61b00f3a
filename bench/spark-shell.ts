import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { javaHome, sparkHome } from "./install-spark.ts";

/** Runs a Scala script in `folder`, and returns Spark's log. */
export function runSparkShell(script: string, folder: string): string {
  writeFileSync(join(folder, "check.scala"), script);
  const spark = sparkHome();
  const settings = ["spark.ui.enabled=false", "spark.driver.host=127.0.0.1", `spark.local.dir=${folder}`];
  const { stdout, stderr, error } = spawnSync(
    join(spark, "bin", "spark-shell"),
    ["--master", "local[1]", ...settings.flatMap((setting) => ["--conf", setting]), "-I", "check.scala"],
    {
      cwd: folder,
      env: { ...process.env, SPARK_HOME: spark, JAVA_HOME: javaHome(), SPARK_LOCAL_IP: "127.0.0.1" },
      input: ":quit\n",
      encoding: "utf8",
    },
  );
  if (error) throw error;
  return stdout + stderr;
}
