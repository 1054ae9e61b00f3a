/** A new project's package.json, or the commands that give one of the user's the same. */
import { readFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { FanwiseError, messageOf } from "../../core/errors.ts";
import { packageRoot } from "../../core/package-root.ts";

type Table<T = string> = Readonly<Record<string, T>>;

export interface Manifest {
  readonly name: string;
  readonly scripts: Table;
  readonly allowScripts: Table<boolean>;
  readonly dependencies: Table;
  readonly devDependencies: Table;
}

/** Each at the version that fanwise was tested with. */
const TOOLS = [
  "@aws-sdk/client-s3",
  "@types/node",
  "aws-cdk",
  "aws-cdk-lib",
  "constructs",
  "tsx",
  "typescript",
];

export function readManifest(folder: string): Partial<Manifest> {
  const file = join(folder, "package.json");
  try {
    return { ...JSON.parse(readFileSync(file, "utf8").replace(/^\uFEFF/, "")) };
  } catch (cause) {
    throw new FanwiseError(
      "BAD_OPTION",
      `Cannot read ${file}: ${messageOf(cause)}. Mend it, or name another folder.`,
      { cause },
    );
  }
}

/** `spec` is where fanwise comes from, unless the folder has it already. */
export function manifestOf(
  template: Omit<Manifest, "name">,
  spec: string | undefined,
  folder: string,
): Manifest {
  const own = readManifest(packageRoot());
  const versions = { ...own.dependencies, ...own.devDependencies };
  // From git, fanwise is built by an install script. npm warns of it in a tarball too, which it knows by its full path.
  const identity = spec?.replace(/^file:(.*)/s, (_, path: string) => `file:${resolve(folder, path)}`);
  return {
    name: packageName(folder),
    ...template,
    allowScripts: { ...template.allowScripts, ...(identity && { [identity]: true }) },
    dependencies: spec === undefined ? {} : { fanwise: spec },
    devDependencies: Object.fromEntries(TOOLS.map((tool) => [tool, versions[tool]])),
  };
}

/** The commands up to a first run and test. They leave the versions and scripts of `theirs` as they are. */
export function firstSteps(
  { scripts, dependencies, devDependencies }: Manifest,
  theirs?: Partial<Manifest>,
): string[] {
  // `npm init` writes a test script that only says that there is none.
  const isTaken = (script: string): boolean => !/^$|no test specified/.test(theirs?.scripts?.[script] ?? "");
  const nameOf = (script: string): string => (isTaken(script) ? `fanwise:${script}` : script);
  const call = (script: string): string => (isTaken(script) ? `npm run ${nameOf(script)}` : `npm ${script}`);
  const tries = [`${call("start")}   # runs jobs/words.ts, and writes report.html`, call("test")];
  if (!theirs) return ["npm install", ...tries];

  const listed = { ...theirs.dependencies, ...theirs.devDependencies };
  const tools = Object.entries(devDependencies).flatMap(([tool, version]) =>
    tool in listed ? [] : `${tool}@${version}`,
  );
  return [
    ...Object.values(dependencies).map((spec) => `npm install ${quoted(spec)}`),
    ["npm install --save-dev", ...tools].join(" "),
    ...Object.entries(scripts).map(
      ([script, line]) => `npm pkg set ${quoted(`scripts.${nameOf(script)}=${line}`)}`,
    ),
    ...tries,
  ];
}

export function quoted(word: string): string {
  return /^[\w./:@+=-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

/** A package that is named fanwise could not depend on it. */
function packageName(folder: string): string {
  const words =
    basename(folder)
      .toLowerCase()
      .match(/[a-z0-9]+/g) ?? [];
  return ["", "fanwise"].includes(words.join("-")) ? "fanwise-project" : words.join("-");
}
