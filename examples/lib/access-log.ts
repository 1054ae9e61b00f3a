export interface Visit {
  client: string;
  timeMs: number;
  page: string;
  status: number;
  bytes: number;
}

const LINE = /^(\S+) \S+ \S+ \[(\d+)\/(\w+)\/(\d+):(\S+ \S+)\] "\S+ (\S+)[^"]*" (\d+) (\S+)/;

/** Reads a line of a web server's log, in the Common Log Format. */
export function parseVisit(line: string): Visit {
  const fields = LINE.exec(line);
  if (fields === null) throw new Error("This line is not in the Common Log Format.");
  const [, client, day, month, year, time, page, status, bytes] = fields;
  const timeMs = Date.parse(`${day} ${month} ${year} ${time}`);
  return { client, timeMs, page, status: Number(status), bytes: bytes === "-" ? 0 : Number(bytes) };
}
