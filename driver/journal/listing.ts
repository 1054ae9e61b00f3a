/** Lists a call's paths, as they were when the run first did. */
import type { Label } from "../../core/stage.ts";
import type { Store } from "../../core/store/store.ts";
import { FileList, type PackedFiles } from "../catalog/file-list.ts";
import { type CompactListing, listCompactly } from "../catalog/list-paths.ts";
import type { Manifest } from "../catalog/manifest.ts";
import type { Packing, See } from "./sights.ts";

interface Packed {
  readonly files: PackedFiles;
  /** Each once, though every file of a table names it. */
  readonly manifests: readonly Manifest[];
  readonly whole?: number;
  readonly strays?: readonly string[];
}

const PACKING: Packing<CompactListing> = {
  pack({ files, whole, strays }): Packed {
    const numbers = new Map<Manifest, number>();
    const numberOf = (manifest: Manifest): number =>
      numbers.get(manifest) ?? numbers.set(manifest, numbers.size).size - 1;
    return {
      files: files.pack(numberOf),
      whole: whole && numberOf(whole),
      strays,
      manifests: [...numbers.keys()],
    };
  },
  unpack: ({ files, manifests, whole, strays }: Packed) => ({
    files: FileList.unpack(files, manifests),
    whole: whole === undefined ? undefined : manifests[whole],
    strays,
  }),
};

export function seeListing(
  { paths, cwd, label }: { readonly paths: readonly string[]; readonly cwd: string; readonly label: Label },
  { store, see }: { readonly store: Store; readonly see: See },
): Promise<CompactListing> {
  return see(label, ["list", paths], () => listCompactly(paths, cwd, store), PACKING);
}
