import { execFileSync, spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { cachedFile } from "./cache.ts";
import { javaHome, sparkHome } from "./install-spark.ts";
import { CORES, timeAnswer } from "./run-fanwise.ts";
import type { Args, Measurement, Workload } from "./workload.ts";

/** As much as fanwise's two workers may use together. */
const HEAP = "4g";
const REPLY_PREFIX = "reply ";

/** These slow the start of a JVM, so a cold run goes without them. */
const WARM_SETTINGS = {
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

/** The quick compiler alone, and the simplest collector: the usual advice for a JVM with a short life. */
const COLD_SETTINGS = { "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC" };

/** Keeps its files in `folder`. `conf` overrides our settings. */
export class Spark {
  readonly #folder: string;
  readonly #conf: readonly string[];
  readonly #home = sparkHome();
  readonly #java = javaHome();
  readonly #jar = compiled(this.#home, this.#java);
  #warm: Promise<WarmJvm> | undefined;

  constructor(folder: string, conf: readonly string[]) {
    this.#folder = folder;
    this.#conf = conf;
  }

  get versions(): string {
    const jars = readdirSync(join(this.#home, "jars")).join("\n");
    const spark = /^spark-core_[\d.]+-(.+)\.jar$/m.exec(jars)?.[1];
    const scala = /^scala-library-(.+)\.jar$/m.exec(jars)?.[1];
    const java = /^JAVA_VERSION="(.+)"/m.exec(readFileSync(join(this.#java, "release"), "utf8"))?.[1];
    return `Spark ${spark} (Scala ${scala}, Java ${java})`;
  }

  async run({ sparkObject = "", isSparkCold }: Workload, args: Args): Promise<Measurement> {
    const env = {
      ...process.env,
      SPARK_HOME: this.#home,
      JAVA_HOME: this.#java,
      SPARK_LOCAL_IP: "127.0.0.1",
    };
    if (isSparkCold) {
      const pairs = Object.entries(args).map(([name, value]) => `${name}=${value}`);
      return timeAnswer(this.#folder, [...this.#submit(sparkObject, COLD_SETTINGS), ...pairs], env);
    }
    this.#warm ??= startJvm(this.#submit("Harness", WARM_SETTINGS), this.#folder, env);
    return (await this.#warm).ask({ sparkObject, args });
  }

  async close(): Promise<void> {
    // A JVM that did not start has had its failure reported by `run`.
    await this.#warm?.then(
      (jvm) => jvm.close(),
      () => {},
    );
  }

  #submit(mainClass: string, settings: Readonly<Record<string, string>>): string[] {
    const all = {
      "spark.driver.host": "127.0.0.1",
      "spark.driver.bindAddress": "127.0.0.1",
      "spark.ui.enabled": "false",
      "spark.local.dir": this.#folder,
      ...settings,
    };
    const conf = [...Object.entries(all).map(([name, value]) => `${name}=${value}`), ...this.#conf];
    return [
      join(this.#home, "bin", "spark-submit"),
      ...["--master", `local[${CORES}]`, "--class", mainClass],
      ...conf.flatMap((setting) => ["--conf", setting]),
      this.#jar,
    ];
  }
}

interface WarmJvm {
  ask(request: { sparkObject: string; args: Args }): Promise<Measurement>;
  close(): Promise<void>;
}

/** Starts `Harness.scala`, which stays up for every run. */
async function startJvm(command: readonly string[], cwd: string, env: NodeJS.ProcessEnv): Promise<WarmJvm> {
  const jvm = spawn(command[0], command.slice(1), { cwd, env });
  await once(jvm, "spawn");
  const closed = once(jvm, "close");
  const log = text(jvm.stderr);
  const lines = createInterface(jvm.stdout)[Symbol.asyncIterator]();
  // Writing to a JVM that has died fails; `reply` reports its death, with the reason.
  jvm.stdin.on("error", () => {});

  async function reply(): Promise<Measurement> {
    for (let line = await lines.next(); !line.done; line = await lines.next()) {
      if (line.value.startsWith(REPLY_PREFIX))
        return JSON.parse(line.value.slice(REPLY_PREFIX.length)) as Measurement;
    }
    throw new Error(`Spark, from ${env.SPARK_HOME}, stopped without an answer. Its log:\n${await log}`);
  }

  return {
    ask(request) {
      jvm.stdin.write(`${JSON.stringify(request)}\n`);
      return reply();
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
