// Made-up input for the examples that are given no path. It is the same on every run.
import { gzipSync } from "node:zlib";
import { writeFile } from "fanwise";

export const SAMPLES = ".fanwise/examples";

/** Numbers from 0 up to 1, by the Park-Miller generator. */
export function seeded(seed: number): () => number {
  let state = seed;
  const next = (): number => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
  // The first numbers from a small seed are small too.
  for (let i = 0; i < 3; i++) next();
  return next;
}

/** Lines of ten words, a few of them common and many rare. Resolves to the file's path. */
export async function sampleBook(name: string, lines = 20_000): Promise<string> {
  const random = seeded(lines);
  const syllables = ["a", "the", "in", "so", "mar", "el", "ku", "don", "pi", "ver"];
  const word = (): string =>
    [...String(Math.floor(5000 ** random()))].map((digit) => syllables[+digit]).join("");
  const text = Array.from({ length: lines }, () => `${Array.from({ length: 10 }, word).join(" ")}\n`).join(
    "",
  );
  await writeFile(`${SAMPLES}/${name}`, name.endsWith(".gz") ? gzipSync(text) : text);
  return `${SAMPLES}/${name}`;
}

export function sampleClient(index: number): string {
  return `10.0.${index >> 8}.${index & 255}`;
}

/** A web server's log of one day in May 2015, out of order, from up to 1,000 clients. Resolves to its path. */
export async function sampleLog(day: number, lines = 5000): Promise<string> {
  const random = seeded(day);
  const below = (limit: number): number => Math.floor(random() * limit);
  const line = (): string => {
    const time = new Date(below(86_400) * 1000).toISOString().slice(11, 19);
    const request = `"GET /page/${below(40)} HTTP/1.1" ${[200, 200, 200, 304, 404][below(5)]} ${below(50_000)}`;
    return `${sampleClient(below(1000))} - - [${day}/May/2015:${time} +0000] ${request}\n`;
  };
  await writeFile(`${SAMPLES}/access-${day}.log`, Array.from({ length: lines }, line).join(""));
  return `${SAMPLES}/access-${day}.log`;
}
