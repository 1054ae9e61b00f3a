// What two writers meet at. A row is a writer's name and a key, as in "Ap".
import { WRITE_MODES } from "../../../driver/catalog/write.ts";

/** So that each two have a key in common, and one that the other lacks. */
const KEYS = { o: "pr", A: "pq", B: "qr", C: "p" };

export const rowsOf = (who) => [...KEYS[who]].map((key) => who + key);

const frameOf = (fw, who) =>
  fw.sql(`FROM (VALUES ${[...KEYS[who]].map((key) => `('${who}', '${key}')`)}) AS t(who, k)`);
const collected = async (frame) => (await frame.collect()).map(({ who, k }) => who + k);

/** `foreign` gives the path and the text of another tool's file with one row. */
export const TARGETS = {
  dataset: {
    modes: WRITE_MODES,
    starts: ["nothing", "saved", "foreign"],
    write: (fw, { folder }, who, mode) => fw.parallelize(rowsOf(who), 2).saveAsTextFile(folder, { mode }),
    read: (fw, { folder }) => fw.textFile(folder).collect(),
    foreign: (row) => [row === "op" ? "1.txt" : "sub/2.txt", `${row}\n`],
  },
  "partitioned table": {
    modes: WRITE_MODES,
    starts: ["nothing", "saved", "foreign"],
    hasFolders: true,
    write: (fw, { folder }, who, mode) => frameOf(fw, who).write.mode(mode).partitionBy("k").json(folder),
    read: (fw, { folder }) => collected(fw.read.json(folder)),
    foreign: ([who, key]) => [`k=${key}/theirs.json`, `${JSON.stringify({ who })}\n`],
  },
  "named table": {
    modes: [...WRITE_MODES, "drop"],
    starts: ["nothing", "saved"],
    hasFolders: true,
    write: (fw, { name }, who, mode) =>
      mode === "drop"
        ? fw.dropTable(name)
        : frameOf(fw, who).write.mode(mode).partitionBy("k").saveAsTable(name),
    read: (fw, { name }) => collected(fw.table(name)),
  },
};

/** What a write makes of some rows when it has them to itself. No table is `undefined`. */
export function modelled(target, rows, who, mode) {
  if (mode === "drop") return undefined;
  if (rows !== undefined && (mode === "ignore" || mode === "error")) return rows;
  const stays = ([, key]) =>
    mode === "append" || (mode === "overwritePartitions" && target.hasFolders && !KEYS[who].includes(key));
  return [...(rows ?? []).filter(stays), ...rowsOf(who)].sort();
}
