/** Bugs that are put into a copy of the source, one at a time, to see whether the trials notice. */
export interface Plant {
  readonly bug: string;
  readonly file: string;
  /** It occurs once in the file. */
  readonly sound: string;
  readonly broken: string;
}

export const PLANTS: readonly Plant[] = [
  {
    bug: "A read does not pin the version that was listed",
    file: "core/formats/open-file.ts",
    sound: "end: stop, version }",
    broken: "end: stop }",
  },
  {
    bug: "A body that ends early is taken for the whole",
    file: "core/store/s3-read.ts",
    sound: "(end === Infinity && cut === undefined)",
    broken: "cut === undefined",
  },
  {
    bug: "A frame's checksum is not checked",
    file: "core/blocks/frames.ts",
    sound: "crc32(batch) !== frame.readUInt32LE(4)",
    broken: "false",
  },
  {
    bug: "A block that is computed again is assumed to come out the same",
    file: "driver/schedule/scheduler.ts",
    sound: "if (changed) this.redoAfter(stage);",
    broken: "",
  },
  {
    bug: "A piece that is computed again adds to accumulators again",
    file: "driver/schedule/executor.ts",
    sound: "this.totals.count(task.piece,",
    broken: "this.totals.count({ ...task.piece },",
  },
  {
    bug: "The manifest is switched while files are still being published",
    file: "driver/catalog/write.ts",
    sound: "await mapConcurrently(staged.flat(),",
    broken: "void mapConcurrently(staged.flat(),",
  },
  {
    bug: "A resumed write does not know the commit that it has made",
    file: "driver/catalog/next-manifest.ts",
    sound: "if (manifest === undefined) return false;\n  const tag",
    broken: "if (manifest !== null) return false;\n  const tag",
  },
  {
    bug: "A full disk is ignored",
    file: "core/spill/spill-file.ts",
    sound: '.code !== "ENOSPC") throw error;',
    broken: '.code === "ENOSPC") return;',
  },
  {
    bug: "A throttled task is forgotten",
    file: "driver/schedule/scheduler.ts",
    sound: "stage.retract(task);",
    broken: "",
  },
];
