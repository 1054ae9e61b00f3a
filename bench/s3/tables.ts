import { markdown, median, wallsOf, withSpread } from "../table.ts";
import type { Measurement } from "../workload.ts";
import type { Errands, Traffic } from "./traffic.ts";

export interface S3Comparison {
  readonly title: string;
  readonly onFiles: readonly Measurement[];
  readonly onS3: readonly Measurement[];
  readonly served: Traffic & Errands;
  readonly fewest: Traffic;
}

/** CPU time is fanwise's own, without MinIO's. */
export function timeTable(comparisons: readonly S3Comparison[]): string {
  const timesOf = (runs: readonly Measurement[]): string[] => [
    withSpread(wallsOf(runs)),
    `${median(runs.map(({ cpuSeconds }) => cpuSeconds)).toFixed(1)} s`,
  ];
  return markdown(
    ["Workload", "On files", "CPU", "On MinIO", "CPU", "MinIO ÷ files"],
    comparisons.map(({ title, onFiles, onS3 }) => [
      title,
      ...timesOf(onFiles),
      ...timesOf(onS3),
      (median(wallsOf(onS3)) / median(wallsOf(onFiles))).toFixed(2),
    ]),
  );
}

export function trafficTable(comparisons: readonly S3Comparison[]): string {
  const count = (requests: number): string => requests.toLocaleString("en-US");
  const megabytes = (bytes: number): string =>
    (bytes / 1e6).toLocaleString("en-US", { minimumFractionDigits: 1, maximumFractionDigits: 1 });
  return markdown(
    ["Workload", "GET", "PUT", "HEAD", "LIST", "DELETE", "MB read", "MB written"],
    comparisons.map(({ title, served, fewest }) => {
      const against = (measure: keyof Traffic, print: (amount: number) => string): string =>
        `${print(served[measure])} (${print(fewest[measure])})`;
      return [
        title,
        against("get", count),
        against("put", count),
        ...[served.head, served.list, served.delete].map(count),
        against("readBytes", megabytes),
        against("writtenBytes", megabytes),
      ];
    }),
  );
}
