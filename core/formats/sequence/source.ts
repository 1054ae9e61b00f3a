import { DataInput, VLONG_BYTES_MAX } from "./data.ts";

/** A `DataInput` over a stream. Its reads are synchronous, and see only what `fill` has fetched. */
export class Source extends DataInput {
  private readonly chunks: AsyncIterator<Buffer>;
  /** Where `buffer` starts in the file. */
  private offset: number;

  constructor(chunks: AsyncIterable<Buffer>, offset: number) {
    super(Buffer.alloc(0));
    this.chunks = chunks[Symbol.asyncIterator]();
    this.offset = offset;
  }

  get position(): number {
    return this.offset + this.at;
  }

  /** Fetches until this many bytes remain, or the stream ends. A false length so costs no more than is there. */
  async fill(bytes: number): Promise<this> {
    if (this.remaining >= bytes) return this;
    const parts = this.remaining > 0 ? [this.buffer.subarray(this.at)] : [];
    for (let held = this.remaining; held < bytes;) {
      const next = await this.chunks.next();
      if (next.done) break;
      parts.push(next.value);
      held += next.value.length;
    }
    this.offset += this.at;
    this.at = 0;
    this.buffer = parts.length === 1 ? parts[0] : Buffer.concat(parts);
    return this;
  }

  /** A variable-length integer, and as many bytes as it says. */
  async sized(): Promise<Buffer> {
    const length = (await this.fill(VLONG_BYTES_MAX)).vlength();
    return (await this.fill(length)).bytes(length);
  }

  /** Moves to the next `mark`, and says whether there is one that starts before `end`. */
  async seek(mark: Buffer, end: number): Promise<boolean> {
    while (this.position < end && (await this.fill(mark.length)).remaining >= mark.length) {
      const found = this.buffer.indexOf(mark, this.at);
      // The last bytes may be the start of a mark.
      this.at = found >= 0 ? found : this.buffer.length - mark.length + 1;
      if (found >= 0) return this.position < end;
    }
    return false;
  }

  async close(): Promise<void> {
    await this.chunks.return?.();
  }
}
