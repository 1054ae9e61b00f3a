import { GZIP_RATIO_MAX } from "../limits.ts";

/**
 * How far a packed stream has outgrown `GZIP_RATIO_MAX`, over the latest stretch that has. Ordinary data earns no
 * credit, or a large file could hide any amount behind it.
 */
export class Expansion {
  excessBytes = 0;
  unpackedBytes = 0;
  private packedBytes = 0;

  /** `packedBytes` is all that has been read so far. */
  add(unpackedBytes: number, packedBytes: number): void {
    const allowed = (packedBytes - this.packedBytes) * GZIP_RATIO_MAX;
    this.excessBytes = Math.max(0, this.excessBytes + unpackedBytes - allowed);
    this.unpackedBytes += unpackedBytes;
    this.packedBytes = packedBytes;
  }
}
