/** The trials of the full-size run. */
import { FAULTS } from "./proxy.ts";
import type { Kill, Point, Trial } from "./trial.ts";

const JOBS = ["records", "sql"] as const;
export const POINTS: readonly Point[] = ["start", "middle", "end"];
export const AS_WRITTEN = ["--partitions", "3", "--no-adaptive"];
/** One task then holds more than its memory, and spills. */
const SPILLING = { rows: 400_000, padding: 250, flags: ["--partitions", "1", "--memory", "320"] };

export function killTrials(bucket: string): Trial[] {
  /** Each takes three of a task's four attempts. */
  const thrice = (partition: number): Kill[] => POINTS.map((at, attempt) => ({ partition, attempt, at }));
  return JOBS.flatMap((job): Trial[] => [
    { job, rows: 100_000, flags: AS_WRITTEN, kills: thrice(0) },
    { job, rows: 20_000, flags: AS_WRITTEN, kills: thrice(0), bucket },
    { job, rows: 100_000, flags: [], kills: [{ attempt: 0, at: POINTS }] },
    { job, ...SPILLING, kills: [{ attempt: 0, at: "middle" }] },
    // The last partition never gets through, so others have uploaded by the time that the run fails.
    ...[undefined, bucket].map((each): Trial => ({
      ...{ job, rows: 2000, flags: AS_WRITTEN, bucket: each },
      kills: [{ saves: true, partition: 2, at: each ? "end" : "middle" }],
    })),
  ]);
}

export function networkTrials(bucket: string, seed: number): Trial[] {
  return JOBS.flatMap((job, at): Trial[] => {
    const base = { job, rows: 20_000, flags: AS_WRITTEN, bucket };
    const weather = { seed: seed + 100 * at, delayMs: 1500, faults: FAULTS };
    return [
      ...FAULTS.map((fault) => ({ ...base, weather: { ...weather, share: 0.2, faults: [fault] } })),
      ...[1, 2, 3].map((more) => ({
        ...base,
        flags: more === 1 ? [] : AS_WRITTEN,
        weather: { ...weather, seed: weather.seed + more, share: more / 10 },
      })),
      // Each step of the commit, and the journal.
      { ...base, weather: { ...weather, share: 0.6, only: /\/output|output%2F|\?delete/ } },
      { ...base, weather: { ...weather, share: 0.6, only: /\/runs\// } },
      // Faults that do not pass.
      { ...base, weather: { ...weather, share: 1, faults: ["flipped bit"] } },
      {
        ...base,
        weather: { ...weather, share: 1, faults: [at ? "503" : "reset after"], only: /^PUT .*_fanwise/ },
      },
      {
        ...base,
        weather: {
          ...weather,
          share: 1,
          faults: ["stall"],
          delayMs: Infinity,
          most: 1,
          only: at ? /^GET .*list-type/ : /^GET .*\/shuffle\//,
        },
      },
    ];
  });
}

export function diskTrials(): Trial[] {
  return JOBS.flatMap((job): Trial[] => {
    const small = { job, rows: 2000, flags: AS_WRITTEN };
    const on = (
      base: Omit<Trial, "disk">,
      of: NonNullable<Trial["disk"]>["of"],
      ...rooms: string[]
    ): Trial[] => rooms.map((room) => ({ ...base, disk: { of, room } }));
    const pages = (...counts: number[]): string[] => counts.map((count) => `size=${4 * count}k`);
    const inodes = (...counts: number[]): string[] => counts.map((count) => `nr_inodes=${count}`);
    return [
      ...on({ job, ...SPILLING }, "temporary", "size=1m", "size=20m"),
      ...on(small, "temporary", ...pages(1, 4, 8), ...inodes(1, 3, 6, 12)),
      ...on(small, "scratch", ...pages(1, 12), ...inodes(8)),
      // Among these are the sizes at which only the manifest does not fit.
      ...on(small, "output", ...pages(1, 7, 10, 13), ...inodes(7)),
      ...on(small, "journal", ...pages(1, 3, 5, 7, 9), ...inodes(1, 8)),
      ...on(small, "report", ...pages(1), ...inodes(1)),
    ];
  });
}
