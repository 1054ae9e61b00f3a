/** Where a new project gets the fanwise that is running. No registry has it, so a version alone would not do. */
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { createHash } from "node:crypto";
import { tmpdir } from "node:os";
import { basename, dirname, join, relative, resolve, sep } from "node:path";
import { FanwiseError } from "../../core/errors.ts";

export interface Source {
  /** As package.json takes it. */
  readonly spec: string;
  /** A tarball for the project to keep, with its path in there. */
  readonly copy?: { readonly path: string; readonly bytes: Buffer };
}

interface Locked {
  readonly resolved?: string;
  readonly integrity?: string;
}

/**
 * The commit or the tarball that npm installed `root` from. A checkout is packed, and so is a copy whose origin is
 * unknown or gone. A link to a checkout would give the project's app a second aws-cdk-lib, the checkout's own.
 */
export function sourceOf(root: string, project: string): Source {
  const { resolved = "", integrity } = lockedEntry(root);
  if (/^git[+:]/.test(resolved)) return { spec: resolved };
  if (resolved.startsWith("file:")) {
    const tarball = resolve(root, "../..", resolved.slice("file:".length));
    if (integrity !== undefined && integrityOf(tarball) === integrity)
      return { spec: `file:${relative(project, tarball).replaceAll(sep, "/")}` };
  }
  const copy = pack(root);
  return { spec: `file:${copy.path}`, copy };
}

/** npm notes each package's origin in this file. Other installers do not, and a checkout has none. */
function lockedEntry(root: string): Locked {
  try {
    const lock = JSON.parse(readFileSync(join(dirname(root), ".package-lock.json"), "utf8"));
    return lock.packages[`node_modules/${basename(root)}`] ?? {};
  } catch {
    return {};
  }
}

function integrityOf(file: string): string | undefined {
  return existsSync(file)
    ? `sha512-${createHash("sha512").update(readFileSync(file)).digest("base64")}`
    : undefined;
}

function pack(root: string): Source["copy"] & object {
  const folder = mkdtempSync(join(tmpdir(), "fanwise-pack-"));
  try {
    // On Windows npm is a script, and needs a shell. So the path goes in a variable, which no shell reads.
    const { status, stderr } = spawnSync("npm pack --ignore-scripts --no-dry-run --loglevel=error", {
      cwd: root,
      env: { ...process.env, npm_config_pack_destination: folder },
      shell: true,
      encoding: "utf8",
    });
    if (status !== 0) {
      throw new FanwiseError(
        "BAD_INPUT",
        `The project needs a copy of fanwise, but \`npm pack\` failed in ${root}. Check that npm works there.\n${stderr}`,
      );
    }
    const [name] = readdirSync(folder);
    return { path: `vendor/${name}`, bytes: readFileSync(join(folder, name)) };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
