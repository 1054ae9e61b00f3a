/** `_fanwise.json`: which files of a folder are its saved dataset. Replacing it is what commits a write. */
import { FanwiseError, hasCode } from "../../core/errors.ts";
import { isPartName } from "../../core/formats/part-names.ts";
import { readAll, type Store } from "../../core/store/store.ts";
import { joinUrl } from "../../core/store/url.ts";

export const MANIFEST_NAME = "_fanwise.json";
export const SUCCESS_NAME = "_SUCCESS";
export const MANIFEST_VERSION = 1;

export interface Manifest {
  readonly version: number;
  readonly format: string;
  readonly partitioning?: SavedPartitioning;
  /** In the order of their records. */
  readonly files: readonly SavedFile[];
  /** Other tools' files that an overwrite replaced. They do not count, even before they are deleted. */
  readonly replaced: readonly ReplacedFile[];
  /** The latest writes, newest last. A writer that finds its own id here is done. */
  readonly commits: readonly string[];
}

export interface SavedFile {
  readonly name: string;
  readonly partition: number;
  readonly size: number;
  /** Ids of the classes whose instances it holds. */
  readonly classes?: readonly string[];
}

export interface ReplacedFile {
  readonly path: string;
  readonly version: string;
  /** On S3 the same bytes have the same version, so only this tells a file that was put back. */
  readonly modifiedMs?: number;
}

export interface SavedPartitioning {
  readonly id: string;
  readonly kind: "hash" | "range" | "custom";
  readonly count: number;
  /** For ranges: a frame of the bounds, in base64. */
  readonly bounds?: string;
  readonly ascending?: boolean;
}

/** Resolves to `undefined` if the folder has none. `version` is the store's, for a conditional write. */
export async function readManifest(
  folder: string,
  store: Store,
): Promise<{ manifest: Manifest; version: string } | undefined> {
  const url = joinUrl(folder, MANIFEST_NAME);
  for (;;) {
    const version = (await store.head(url))?.version;
    if (version === undefined) return undefined;
    try {
      return { manifest: await parseManifest(String(await readAll(store, url, { version })), url), version };
    } catch (error) {
      // Some writer has got through, so this cannot go on for ever without progress.
      if (!hasCode(error, "OBJECT_CHANGED", "OBJECT_NOT_FOUND")) throw error;
    }
  }
}

async function parseManifest(text: string, url: string): Promise<Manifest> {
  const damaged = (reason: string): FanwiseError =>
    new FanwiseError(
      "CORRUPT_DATA",
      `${url} is damaged: ${reason}. Restore it, or delete its folder and save again.`,
    );
  let json: { version?: unknown } | null;
  try {
    json = JSON.parse(text) as typeof json;
  } catch {
    throw damaged("it is not JSON");
  }
  if (typeof json?.version === "number" && json.version > MANIFEST_VERSION) {
    throw new FanwiseError(
      "NEWER_FORMAT",
      `${url} has format version ${json.version}, and this release reads up to ${MANIFEST_VERSION}. Upgrade fanwise.`,
    );
  }
  // Loaded late: most jobs never meet a manifest.
  const { z } = await import("zod");
  const natural = z.int().nonnegative();
  const parsed = z
    .object({
      version: z.literal(MANIFEST_VERSION),
      format: z.string(),
      partitioning: z
        .object({
          id: z.string(),
          kind: z.enum(["hash", "range", "custom"]),
          count: z.int().positive(),
          bounds: z.string().optional(),
          ascending: z.boolean().optional(),
        })
        .optional(),
      files: z.array(
        z.object({
          // An overwrite deletes these, so none may lead out of the folder.
          name: z
            .string()
            .refine((name) => isPartName(name) && !/[\\/]/.test(name), "not the name of a part"),
          partition: natural,
          size: natural,
          classes: z.array(z.string()).optional(),
        }),
      ),
      replaced: z.array(
        z.object({ path: z.string(), version: z.string(), modifiedMs: z.number().optional() }),
      ),
      commits: z.array(z.string()),
    })
    .refine(
      ({ files, partitioning }) =>
        files.every(({ partition }) => partition < (partitioning?.count ?? Infinity)),
      {
        path: ["files"],
        error: "a partition is out of range",
      },
    )
    .safeParse(json);
  if (parsed.success) return parsed.data;
  const [{ path, message }] = parsed.error.issues;
  throw damaged(`${path.join(".") || "its content"}: ${message}`);
}
