import { FanwiseError } from "../errors.ts";
import { openStore } from "../store/open.ts";
import { readAll, type Store } from "../store/store.ts";
import { isS3, toUrl } from "../store/url.ts";
import { fallback, surroundings } from "./context.ts";

let driverStore: Store | undefined;

/** The bytes of a local file or an `s3://` object, as they are stored. */
export async function readFile(url: string): Promise<Buffer> {
  return readAll(...locate(url));
}

/** Writes a whole file atomically, a string as UTF-8. A callback may run twice, so write the same bytes each time. */
export async function writeFile(url: string, bytes: Uint8Array | string): Promise<void> {
  if (typeof bytes !== "string" && !ArrayBuffer.isView(bytes)) {
    throw new FanwiseError(
      "BAD_ARGUMENT",
      `writeFile(${url}) takes a string or a Uint8Array, not ${typeof bytes}.`,
    );
  }
  const [store, target] = locate(url);
  const write = store.put(target, typeof bytes === "string" ? Buffer.from(bytes) : bytes);
  const writes = surroundings.getStore()?.writes?.add(write);
  await write.finally(() => writes?.delete(write));
}

function locate(path: string): [Store, string] {
  const { store, cwd } = surroundings.getStore() ??
    fallback.surroundings ?? {
      store: (driverStore ??= openStore()),
      cwd: process.cwd(),
    };
  const url = toUrl(path, cwd ?? "/");
  if (cwd === undefined && !isS3(url)) {
    throw new FanwiseError(
      "BAD_ARGUMENT",
      `A task on Lambda cannot reach the local path ${path}. Use an s3:// URL.`,
    );
  }
  return [store, url];
}
