import { spawnSync } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { CACHE } from "./cache.ts";

const SPARK_PACKAGE = "pyspark=4.1.2";
const JAVA_PACKAGE = "openjdk=21";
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
  return installed(SPARK_PACKAGE, join(CACHE, "spark"), sparkIn, "SPARK_HOME");
}

/** The machine's Java if Spark runs on it, or else our own, installed on first use. */
export function javaHome(): string {
  const given = process.env.JAVA_HOME;
  return (
    suitableJava(given ? join(given, "bin", "java") : "java") ??
    installed(
      JAVA_PACKAGE,
      join(CACHE, "jdk"),
      (prefix) => suitableJava(join(prefix, "bin", "java")),
      "JAVA_HOME",
    )
  );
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

function installed(
  spec: string,
  prefix: string,
  find: (prefix: string) => string | undefined,
  setting: string,
): string {
  const present = find(prefix);
  if (present) return present;
  console.error(`Installing ${spec} from conda-forge in ${prefix}`);
  const args = [
    "create",
    "--yes",
    "--quiet",
    "--prefix",
    prefix,
    "--override-channels",
    "-c",
    "conda-forge",
    spec,
  ];
  const { error, status } = spawnSync("micromamba", args, { stdio: ["ignore", 2, 2] });
  const home = status === 0 && find(prefix);
  if (home) return home;
  throw new Error(
    `${spec} could not be installed: micromamba ${error ? "is not on the PATH" : "failed"}. ` +
      `Install or mend it, set ${setting} to a copy of your own, or pass --engines fanwise,duckdb.`,
  );
}
