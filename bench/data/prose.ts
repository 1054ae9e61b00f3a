import { appendFileSync, writeFileSync } from "node:fs";
import { MIB } from "../../core/limits.ts";
import { cachedFile } from "../cache.ts";
import { type Random, seededRandom, zipfRanks } from "./random.ts";

/** Part of the cached file's name: change it with anything that changes the text. */
const SEED = 20_240_101;
const VOCABULARY = 120_000;
const LINE_CHARACTERS_MAX = 72;
const LINES_PER_PARAGRAPH = 20;
/** The commonest words are short and plain, as "the" and "of" are. */
const PLAIN_WORDS = 100;

/** Text shaped like a book, in UTF-8. It ends with the line that reaches `bytes`. */
export function proseFile(bytes: number): string {
  return cachedFile(`prose-${SEED}-${bytes}.txt`, (path) => {
    writeFileSync(path, "");
    let written = 0;
    let pending = "";
    for (const line of proseLines()) {
      pending += `${line}\n`;
      written += Buffer.byteLength(line) + 1;
      if (written >= bytes) break;
      if (pending.length >= MIB) {
        appendFileSync(path, pending);
        pending = "";
      }
    }
    appendFileSync(path, pending);
  });
}

/** Endless wrapped lines, with an empty one between paragraphs. */
export function* proseLines(): Generator<string, never> {
  const random = seededRandom(SEED);
  const words = vocabulary(random);
  const nextRank = zipfRanks(words.length, random);
  let line = words[nextRank()];
  for (;;) {
    const word = words[nextRank()];
    if (line.length + 1 + word.length <= LINE_CHARACTERS_MAX) {
      line += ` ${word}`;
      continue;
    }
    yield line;
    if (random() < 1 / LINES_PER_PARAGRAPH) yield "";
    line = word;
  }
}

/** Distinct words, commonest first. Rarer ones are longer. */
function vocabulary(random: Random): string[] {
  const words = new Set<string>();
  while (words.size < VOCABULARY) {
    const rank = words.size;
    const typicalLength = 1.5 + 0.42 * Math.log2(rank + 2);
    const word = letters(Math.round(typicalLength * (0.6 + 0.8 * random())), random);
    words.add(rank < PLAIN_WORDS ? word : decorated(word, random));
  }
  return [...words];
}

function letters(length: number, random: Random): string {
  const vowelsAt = random() < 0.3 ? 0 : 1;
  let word = "";
  for (let i = 0; i < length; i++)
    word += pick(i % 2 === vowelsAt ? "aaeeeioouy" : "bcddfghhkllmnnprrsssttvw", random);
  return word;
}

/** Accents lie within Latin-1 and curly quotes beyond it. Both V8 and the JVM store the two kinds differently. */
function decorated(word: string, random: Random): string {
  const chance = random();
  if (chance < 0.01) return word.slice(0, -1) + pick("éèáñöüç", random);
  if (chance < 0.02) return `${word}’s`;
  if (chance < 0.03) return `“${word}”`;
  if (chance < 0.15) return word[0].toUpperCase() + word.slice(1);
  if (chance < 0.35) return word + pick(",,,,..;?!", random);
  return word;
}

function pick(characters: string, random: Random): string {
  return characters[Math.floor(random() * characters.length)];
}
