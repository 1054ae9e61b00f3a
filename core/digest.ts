import { createHash } from "node:crypto";

/** 128 bits of SHA-256, in hex: the name of a bundle, a stored value or a stage. */
export function digest(content: string | Uint8Array): string {
  return createHash("sha256").update(content).digest("hex").slice(0, 32);
}
