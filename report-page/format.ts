/** Figures in the units that the terminal uses. */

export function whole(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ",");
}

export function plural(count: number, noun: string): string {
  return `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** For an axis: 1.5M. */
export function short(count: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, count)) / 3));
  return `${Number((count / 1000 ** power).toPrecision(3))}${["", "k", "M", "B", "T"][power]}`;
}

export function bytes(count: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, count)) / 3));
  return `${(count / 1000 ** power).toFixed(power === 0 ? 0 : 1)} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

export function duration(ms: number): string {
  if (ms < 999.5) return `${Math.round(ms)} ms`;
  if (ms < 120_000) return `${(ms / 1000).toFixed(ms < 10_000 ? 2 : 1)} s`;
  const seconds = Math.round(ms / 1000);
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
  return `${whole(Math.floor(seconds / 3600))} h ${Math.floor(seconds / 60) % 60} min`;
}

/** A point on an axis of time, which must differ from its neighbours however near they are. */
export function moment(ms: number): string {
  return `${Number((ms / 1000).toFixed(4))} s`;
}

/** With two digits that count, since most runs cost less than a cent. */
export function dollars(usd: number): string {
  if (usd <= 0) return "$0";
  return `$${usd.toFixed(Math.min(9, Math.max(2, 1 - Math.floor(Math.log10(usd)))))}`;
}

export function percent(share: number): string {
  if (share > 0 && share < 0.01) return share < 0.0001 ? "<0.01%" : `${(share * 100).toPrecision(1)}%`;
  return `${Math.round(share * 100)}%`;
}

/** The file's name and the line, of `folder/file:line:column`. */
export function shortSite(site: string, near = ""): string {
  const [, file, line] = /^(.*:)(\d+):\d+$/.exec(site) ?? [];
  if (file !== undefined && near.startsWith(file)) return `line ${line}`;
  return site.replace(/^.*[\\/]/, "").replace(/(:\d+):\d+$/, "$1");
}
