import { deflateSync, gunzipSync, gzipSync, inflateSync, type ZlibOptions } from "node:zlib";
import { KIB, MIB } from "../../limits.ts";
import { Damage, PART_BYTES_MAX } from "./data.ts";
import { packSnappy, unpackSnappy } from "./snappy.ts";

export type CodecName = "deflate" | "gzip" | "snappy";

export interface Codec {
  /** The first is the one that is written. */
  readonly classNames: readonly string[];
  pack(bytes: Buffer): Buffer;
  unpack(packed: Buffer): Buffer;
}

export const CODEC_PACKAGE = "org.apache.hadoop.io.compress.";

export const CODECS: Readonly<Record<CodecName, Codec>> = {
  deflate: { classNames: ["DefaultCodec", "DeflateCodec"], ...zlib(deflateSync, inflateSync) },
  gzip: { classNames: ["GzipCodec"], ...zlib(gzipSync, gunzipSync) },
  snappy: { classNames: ["SnappyCodec"], pack: packSnappy, unpack: unpackSnappy },
};

type Zlib = (bytes: Buffer, options: ZlibOptions) => Buffer;

function zlib(pack: Zlib, unpack: Zlib): Pick<Codec, "pack" | "unpack"> {
  // With record compression there is a call for each value, and the default would allocate 16 KiB for each.
  const chunkSize = (bytes: Buffer): number => Math.min(256 + bytes.length * 4, 256 * KIB);
  return {
    pack: (bytes) => pack(bytes, { chunkSize: chunkSize(bytes) }),
    unpack(packed) {
      if (packed.length === 0) return packed;
      try {
        return unpack(packed, { chunkSize: chunkSize(packed), maxOutputLength: PART_BYTES_MAX });
      } catch (error) {
        const { code, message } = error as NodeJS.ErrnoException;
        if (code === "ERR_BUFFER_TOO_LARGE") {
          throw new Damage(`it unpacks to more than the limit of ${PART_BYTES_MAX / MIB} MiB`);
        }
        throw code?.startsWith("Z_") ? new Damage(`it cannot be unpacked (${message})`) : error;
      }
    },
  };
}
