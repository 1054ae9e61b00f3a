import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { FanwiseError } from "../errors.ts";

export function isS3(url: string): boolean {
  return url.startsWith("s3://");
}

/** Turns a path as a user writes it into a store's URL, with no slash at the end. */
export function toUrl(path: string, cwd: string): string {
  if (typeof path !== "string" || path === "") {
    throw new FanwiseError(
      "BAD_ARGUMENT",
      `Expected a local path or an s3:// URL, but got ${path === "" ? "an empty string" : String(path)}. ` +
        "If it comes from args, pass it as name=value.",
    );
  }
  const scheme = /^([a-z][a-z0-9+]+):\/\//i.exec(path)?.[1].toLowerCase();
  if (scheme === undefined) return resolve(cwd, path);
  if (scheme === "file") return resolve(fileURLToPath(path));
  const rest = path.slice(scheme.length + 3).replace(/\/+$/, "");
  if (["s3", "s3a", "s3n"].includes(scheme) && /^[^/]/.test(rest)) return `s3://${rest}`;
  throw new FanwiseError("BAD_ARGUMENT", `Cannot use ${path}. Give a local path or s3://bucket/key.`);
}

export function joinUrl(folder: string, ...names: string[]): string {
  return [folder.replace(/\/$/, ""), ...names].join("/");
}

export function parentOf(url: string): string {
  return url.slice(0, url.lastIndexOf("/")) || "/";
}

export function nameOf(url: string): string {
  return url.slice(url.lastIndexOf("/") + 1);
}

export function splitS3(url: string): { bucket: string; key: string } {
  const [bucket, ...key] = url.slice("s3://".length).split("/");
  return { bucket, key: key.join("/") };
}
