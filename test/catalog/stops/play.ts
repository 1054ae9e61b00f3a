// Plays one schedule of two writers and a reader, and judges it by a model in which writes happen one at a time.
import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { FanwiseError } from "../../../core/errors.ts";
import { listCompactly } from "../../../driver/catalog/list-paths.ts";
import { readManifest } from "../../../driver/catalog/manifest.ts";
import { openStore } from "../../../core/store/open.ts";
import { S3Link } from "../../../core/store/s3-link.ts";
import { openUploads } from "../../../core/store/s3-list.ts";
import { listAll, readAll } from "../../../core/store/store.ts";
import { isS3 } from "../../../core/store/url.ts";
import { namesIn } from "../support.ts";
import { Actor } from "./actor.ts";
import { modelled, rowsOf, TARGETS } from "./targets.ts";

const NOTHING = "nothing";
const OVERTAKEN = "overtaken";

export async function openStage(root) {
  const [A, B, R, free] = [
    await Actor.open({ store: root }),
    await Actor.open({ store: root }),
    // A listing of S3 is of one moment, up to 1,000 keys.
    await Actor.open({ store: root }, !isS3(root)),
    await Actor.open({ store: root }),
  ];
  return {
    root,
    actors: { A, B, R },
    fw: free.fw,
    store: openStore(),
    saved: new Map(),
    link: new S3Link({}),
    counts: { schedules: 0, reads: 0, glances: 0, overtaken: 0, conflicts: 0 },
    close: () => Promise.all([A, B, R, free].map(({ fw }) => fw.close())),
  };
}

/**
 * `steps` are `[actor, count, unit?]` or `[actor, "kill"]`, for the writers A and B and the reader R. Another reader looks
 * at the end, and after each step or, with `looksOften`, each change. Resolves to whether each step left its actor stopped.
 */
export async function play(stage, scene) {
  const { root, actors, fw, store, counts } = stage;
  const { kind, modes, steps, looksOften } = scene;
  const target = TARGETS[kind];
  const name = `t${randomUUID().slice(0, 8)}`;
  const place = { name, folder: `${root}/tables/${name}` };
  for (const [path, text] of await filesAtStart(stage, scene))
    await store.put(`${place.folder}/${path}`, Buffer.from(text));

  const read = (reader) => (counts.reads++, sightOf(async () => target.read(reader, place)));
  const looks = [];
  let isChanged = false;
  const look = async () => {
    if (isChanged) looks.push(await read(fw));
    isChanged = false;
  };
  const onChange = async () => {
    isChanged = true;
    if (looksOften) counts.glances++;
    if (looksOften) looks.push(await sightOf(() => glance(stage, place.folder, Object.keys(modes))));
  };
  const writers = Object.keys(modes);
  for (const who of writers)
    await actors[who].start(place.folder, (own) => target.write(own, place, who, modes[who]), onChange);
  const hasReader = steps.some(([who]) => who === "R");
  if (hasReader) await actors.R.start(place.folder, read);

  const stopped = [];
  let lookedBefore;
  for (const [who, count, unit] of steps) {
    if (who === "R") lookedBefore ??= looks.length;
    await (count === "kill" ? actors[who].kill() : actors[who].advance(count, unit));
    stopped.push(!actors[who].outcome);
    if (!looksOften) await look();
  }
  for (const who of [...(hasReader ? ["R"] : []), ...writers]) await actors[who].advance(Infinity);
  isChanged ||= looks.length === 0;
  await look();

  const paused = hasReader ? { sight: actors.R.outcome.value, lookedBefore } : undefined;
  const fault =
    (histories(scene, actors).some((history) => explains(history, looks, paused))
      ? undefined
      : "No order of the writes explains it") ??
    (writers.some((who) => actors[who].isKilled)
      ? await recoveryFault(stage, target, place, looks.at(-1))
      : await litterIn(stage, place.folder));
  if (fault) throw new Error(account(fault, scene, actors, looks, paused));
  counts.schedules++;
  if (paused?.sight === OVERTAKEN) counts.overtaken++;
  if (writers.some((who) => actors[who].outcome.error?.code === "WRITE_CONFLICT")) counts.conflicts++;
  await store.clear(place.folder);
  return stopped;
}

/** Paths and contents. A saved target is written once and then copied, which is far quicker. */
async function filesAtStart({ root, fw, store, saved }, { kind, start }) {
  if (start !== "saved") return start === "foreign" ? rowsOf("o").map(TARGETS[kind].foreign) : [];
  if (!saved.has(kind)) {
    const folder = `${root}/tables/original`;
    await TARGETS[kind].write(fw, { name: "original", folder }, "o", "error");
    const copy = async ({ url }) => [url.slice(folder.length + 1), await readAll(store, url)];
    saved.set(kind, await Promise.all((await listAll(store, folder)).map(copy)));
    await store.clear(folder);
  }
  return saved.get(kind);
}

/** The rows of the files that a reader would open. Each file has one, which its place and its writer tell. */
async function glance({ store, actors }, folder, writers) {
  const { files, whole } = await listCompactly([`${folder}/`], "/", store);
  if (files.length === 0 && !whole) throw new FanwiseError("INPUT_NOT_FOUND", "Only a marker is left.");
  return [...files].map(({ url }) => {
    const name = url.slice(folder.length + 1);
    const who = writers.find((each) => actors[each].calls.includes(`publish ${name}`)) ?? "o";
    const key = /^k=(.)/.exec(name)?.[1];
    return key ? who + key : rowsOf(who)[/^(part-00000|1\.txt)/.test(name) ? 0 : 1];
  });
}

async function sightOf(read) {
  try {
    return String((await read()).sort());
  } catch ({ code, message }) {
    if (code === "INPUT_NOT_FOUND" || message.startsWith("There is no view or table")) return NOTHING;
    return code === "INPUT_CHANGED" && /overwritten/.test(message) ? OVERTAKEN : `${code}: ${message}`;
  }
}

/** The contents that the target may have gone through, for each order of the writes that agrees with how they ended. */
function histories({ kind, start, modes }, actors) {
  const writers = Object.keys(modes);
  const orders = [[], ...writers.map((who) => [who]), writers, writers.toReversed()];
  return orders.flatMap((order) => {
    if (writers.some((who) => !order.includes(who) && !actors[who].isKilled)) return [];
    const history = [start === "nothing" ? undefined : rowsOf("o")];
    for (const who of order) {
      const { outcome, isKilled } = actors[who];
      const isRefused = modes[who] === "error" && history.at(-1) !== undefined;
      const wasRefused = ["OUTPUT_EXISTS", "WRITE_CONFLICT"].includes(outcome.error?.code);
      if (!isKilled && (isRefused ? !wasRefused : outcome.error)) return [];
      history.push(modelled(TARGETS[kind], history.at(-1), who, modes[who]));
    }
    return [history];
  });
}

/** No look goes back in the history, and the last is of its end. */
function explains(history, looks, paused) {
  const sights = history.map((rows) => (rows === undefined ? NOTHING : String(rows)));
  const places = [0];
  for (const sight of looks) places.push(sights.indexOf(sight, places.at(-1)));
  if (places.includes(-1) || looks.at(-1) !== sights.at(-1)) return false;
  if (!paused) return true;
  if (paused.sight !== OVERTAKEN) return sights.includes(paused.sight, places[paused.lookedBefore]);
  // Only a write that takes rows away may fail a reader.
  return history.some((rows, at) => at > 0 && history[at - 1]?.some((row) => !rows?.includes(row)));
}

/** What the dead leave must not stand in the way of the next write, nor come back to life by it. */
async function recoveryFault({ fw }, target, place, last) {
  await target.write(fw, place, "C", "append");
  const sight = await sightOf(() => target.read(fw, place));
  const expected = String(modelled(target, last === NOTHING ? [] : last.split(","), "C", "append"));
  return sight === expected ? undefined : `After a further append it holds ${sight}`;
}

/** Once all have ended, another tool must find the same data as fanwise, and no upload may be left. */
async function litterIn({ store, link }, folder) {
  const names = isS3(folder)
    ? [...(await listAll(store, folder)), ...(await openUploads(link, folder))].map(({ url }) =>
        url.slice(folder.length + 1),
      )
    : (existsSync(folder) && namesIn(folder)) || [];
  const { files = [], replaced = [] } = (await readManifest(folder, store))?.manifest ?? {};
  const isLive = (name) =>
    ["_SUCCESS", "_fanwise.json", ...files.map((file) => file.name)].includes(name) ||
    (/(^|\/)(\d\.txt|theirs\.json)$/.test(name) && !replaced.some(({ path }) => path === name));
  const litter = names.filter((name) => !isLive(name));
  return litter.length > 0 ? `These are left over: ${litter.join(", ")}` : undefined;
}

function account(fault, scene, actors, looks, paused) {
  const ends = [...Object.keys(scene.modes), ...(paused ? ["R"] : [])].map((who) => {
    const { outcome, calls } = actors[who];
    return `${who}: ${outcome.error?.message ?? outcome.value ?? "done"}\n    ${calls.join("\n    ")}`;
  });
  const text = JSON.stringify(scene, (_, value) => (value === Infinity ? "all" : value));
  return [`${fault}: ${text}`, `Looks: ${looks.join(" | ")}`, ...ends].join("\n");
}
