import { execFileSync, spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { cachedFile } from "./cache.ts";
import { javaHome, sparkHome } from "./install-spark.ts";
import { CORES } from "./run-fanwise.ts";
import type { Args, Measurement, Workload } from "./workload.ts";

/** As much as fanwise's two workers may use together. */
const HEAP = "4g";
const REPLY_PREFIX = "reply ";

export interface Spark {
  readonly versions: string;
  run(workload: Workload, args: Args): Promise<Measurement>;
  close(): Promise<void>;
}

/** Starts one JVM, which keeps its files in `folder` and stays up for every run. `conf` overrides our settings. */
export async function startSpark(folder: string, conf: readonly string[]): Promise<Spark> {
  const [spark, java] = [sparkHome(), javaHome()];
  const settings = {
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.ui.enabled": "false",
    "spark.local.dir": folder,
    "spark.serializer": "org.apache.spark.serializer.KryoSerializer",
    // A heap of fixed size, and the collector that is best for throughput.
    "spark.driver.memory": HEAP,
    "spark.driver.extraJavaOptions": `-Xms${HEAP} -XX:+UseParallelGC`,
    // The default of 200 is for a cluster, and here would mostly measure the start of tasks.
    "spark.sql.shuffle.partitions": String(2 * CORES),
    // With the default of 100, TPC-H's generated classes push one another out, and no run is ever warm.
    "spark.sql.codegen.cache.maxEntries": "5000",
    "spark.sql.session.timeZone": "UTC",
  };
  const jvm = spawn(
    join(spark, "bin", "spark-submit"),
    [
      ...["--master", `local[${CORES}]`, "--class", "Harness"],
      ...Object.entries(settings).flatMap(([name, value]) => ["--conf", `${name}=${value}`]),
      ...conf.flatMap((setting) => ["--conf", setting]),
      compiled(spark, java),
    ],
    { cwd: folder, env: { ...process.env, SPARK_HOME: spark, JAVA_HOME: java, SPARK_LOCAL_IP: "127.0.0.1" } },
  );
  await once(jvm, "spawn");
  const closed = once(jvm, "close");
  const log = text(jvm.stderr);
  const lines = createInterface(jvm.stdout)[Symbol.asyncIterator]();
  // Writing to a JVM that has died fails; `reply` reports its death, with the reason.
  jvm.stdin.on("error", () => {});

  async function reply<T>(): Promise<T> {
    for (let line = await lines.next(); !line.done; line = await lines.next()) {
      if (line.value.startsWith(REPLY_PREFIX)) return JSON.parse(line.value.slice(REPLY_PREFIX.length)) as T;
    }
    throw new Error(`Spark, from ${spark}, stopped without an answer. Its log:\n${await log}`);
  }

  return {
    versions: await reply<string>(),
    run({ sparkObject }, args) {
      jvm.stdin.write(`${JSON.stringify({ sparkObject, args })}\n`);
      return reply<Measurement>();
    },
    async close() {
      jvm.stdin.end();
      await closed;
    },
  };
}

/** A jar of `bench/spark/`, built by the Scala compiler that comes with Spark. */
function compiled(spark: string, java: string): string {
  const sourceFolder = join(import.meta.dirname, "spark");
  const sources = readdirSync(sourceFolder)
    .filter((name) => name.endsWith(".scala"))
    .map((name) => join(sourceFolder, name));
  const hash = createHash("sha256").update(readdirSync(join(spark, "jars")).join());
  for (const source of sources) hash.update(readFileSync(source));

  return cachedFile(`spark-${hash.digest("hex").slice(0, 12)}.jar`, (jar) => {
    const scalac = ["-cp", join(spark, "jars", "*"), "scala.tools.nsc.Main", "-usejavacp"];
    execFileSync(join(java, "bin", "java"), [...scalac, "-d", jar, ...sources], { stdio: ["ignore", 2, 2] });
  });
}
