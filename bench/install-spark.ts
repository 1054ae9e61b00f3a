import { spawnSync } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { fromCondaForge, type Program } from "./install.ts";

const SPARK: Program = {
  spec: "pyspark=4.1.2",
  folder: "spark",
  find: sparkIn,
  otherwise: "set SPARK_HOME to a copy of your own, or leave spark out of --engines",
};
const JAVA: Program = {
  spec: "openjdk=21",
  folder: "jdk",
  find: (prefix) => suitableJava(join(prefix, "bin", "java")),
  otherwise: "set JAVA_HOME to a copy of your own, or leave spark out of --engines",
};
/** The releases of Java that Spark 4.1 runs on. */
const JAVA_VERSIONS = ["17", "21"];

/** The Spark that SPARK_HOME names, or else our own, installed on first use. */
export function sparkHome(): string {
  const given = process.env.SPARK_HOME;
  if (given) {
    const home = sparkIn(given);
    if (home) return home;
    throw new Error(
      `SPARK_HOME is ${given}, which has no jars folder. Correct it, or unset it to have Spark installed.`,
    );
  }
  return fromCondaForge(SPARK);
}

/** The machine's Java if Spark runs on it, or else our own, installed on first use. */
export function javaHome(): string {
  const given = process.env.JAVA_HOME;
  return suitableJava(given ? join(given, "bin", "java") : "java") ?? fromCondaForge(JAVA);
}

/** `folder` is a Spark distribution, or a Python environment with pyspark, which holds a whole one. */
function sparkIn(folder: string): string | undefined {
  const lib = join(folder, "lib");
  const pythons = existsSync(lib) ? readdirSync(lib).filter((name) => name.startsWith("python")) : [];
  const candidates = [folder, ...pythons.map((python) => join(lib, python, "site-packages", "pyspark"))];
  return candidates.find((home) => existsSync(join(home, "jars")));
}

function suitableJava(program: string): string | undefined {
  const { stderr, status } = spawnSync(program, ["-XshowSettings:properties", "-version"], {
    encoding: "utf8",
  });
  if (status !== 0) return undefined;
  const version = /java\.specification\.version = (.+)/.exec(stderr)?.[1] ?? "";
  return JAVA_VERSIONS.includes(version) ? /java\.home = (.+)/.exec(stderr)?.[1] : undefined;
}
