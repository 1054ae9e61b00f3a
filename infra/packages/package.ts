import type { Deployment } from "../../core/deployment.ts";

export type Architecture = Deployment["architecture"];

/** npm's name for each. */
export const CPUS: Readonly<Record<Architecture, string>> = { x86_64: "x64", arm64: "arm64" };

/** A package in a function's asset. */
export interface NpmPackage {
  /** Its place below node_modules: its name, or as in `a/node_modules/b` where two versions are needed. */
  readonly name: string;
  readonly version: string;
  readonly folder: string;
  /** The files to take from a package of the project's, which may be patched. Without it: all, as published. */
  readonly files?: readonly string[];
}
