/** What `secret()` has given this process, and its own credentials, so that nothing that a run stores holds them. */
import { inspect } from "node:util";
import { accessKeyId, credentialsInEnvironment, withoutUrlPasswords } from "./credentials.ts";

const MASK = "***";
/** A shorter part of a secret, such as a brace on a line of its own, would hide far more than the secret. */
const PART_CHARACTERS_MIN = 4;
/** Data may hold a shorter one by chance, as it may the password `postgres`. */
export const REFUSED_CHARACTERS_MIN = 12;
/** The other fields of a JSON secret, such as its host, are only masked. */
const SECRET_FIELD = /pass|secret|token|key|credential/i;
/** What `console.log` and `preview` put where they have cut a string. */
const CUT = /['"`]\.\.\. \d+ more characters?|…/g;

const values = new Set<string>();
/** Longest first, or a part would be masked and leave the rest of the whole. */
let spellings: string[] = [];
/** What may not travel, and where it came from. */
const refused = new Map<string, string>();

/** The environment variables that were asked for. A driver that has them too masks their values. */
export const secretVariables = new Set<string>();

/** For a driver, with the `secretVariables` of a task. */
export function noteVariables(names: readonly string[]): void {
  for (const name of names)
    if (Object.hasOwn(process.env, name)) note(process.env[name] as string, `the secret ${name}`);
}

export function noteSecret(value: string, variable?: string): string {
  if (variable !== undefined) secretVariables.add(variable);
  note(value, variable === undefined ? "a value from secret()" : `the secret ${variable}`);
  return value;
}

/** For the start of a run or a task. */
export function noteCredentials(): void {
  for (const [value, variable] of credentialsInEnvironment()) note(value, `the credential in ${variable}`);
  const id = accessKeyId();
  if (id !== undefined) note(id);
}

/** With a `source`, the value may not travel. */
function note(value: string, source?: string): void {
  if (values.has(value)) return;
  values.add(value);
  const fields = fieldsOf(value);
  const parts = [...value.split(/\r?\n/), ...fields.map(([, text]) => text)].map((part) => part.trim());
  const all = [value, ...parts.filter((part) => part.length >= PART_CHARACTERS_MIN)].flatMap(spellingsOf);
  spellings = [...new Set([...spellings, ...all])].filter(Boolean).sort((a, b) => b.length - a.length);
  for (const text of [
    value.trim(),
    ...fields.flatMap(([name, field]) => (SECRET_FIELD.test(name) ? field : [])),
  ])
    if (source !== undefined && text.length >= REFUSED_CHARACTERS_MIN) refused.set(text, source);
}

/** Names a secret that some encoded values hold, as in "the secret TOKEN". */
export function secretIn(bytes: Buffer): string | undefined {
  for (const [text, source] of refused) if (bytes.includes(text)) return source;
  return undefined;
}

/** If the text `isCut`, its end may be the start of a secret, and goes too. */
export function masked(text: string, isCut = false): string {
  const whole = withoutUrlPasswords(
    spellings.reduce((rest, spelling) => rest.replaceAll(spelling, MASK), text),
  );
  const safe = spellings.length > 0 ? withoutStarts(whole) : whole;
  return isCut && spellings.length > 0 ? safe.slice(0, -spellings[0].length) : safe;
}

export function maskedArgs(args: Readonly<Record<string, string>>): Record<string, string> {
  return Object.fromEntries(Object.entries(args).map(([name, value]) => [name, masked(value)]));
}

/** A failure is stored too, and may be by a driver that knows none of this process's secrets. */
export function maskedFailure<F extends { message: string; stack: string; input?: string }>(failure: F): F {
  const { message, stack, input } = failure;
  return {
    ...failure,
    message: masked(message),
    stack: masked(stack),
    ...(input && { input: masked(input) }),
  };
}

/** A record that is quoted in an error is cut short, perhaps in the middle of a secret. */
function withoutStarts(text: string): string {
  let [safe, from] = ["", 0];
  for (const { index } of text.matchAll(CUT)) {
    const before = text.slice(from, index);
    const length = Math.max(...spellings.map((spelling) => startAtEnd(before, spelling)));
    safe += length > 0 ? before.slice(0, -length) + MASK : before;
    from = index;
  }
  return safe + text.slice(from);
}

/** The length of the longest start of `secret` that ends the text. */
function startAtEnd(text: string, secret: string): number {
  const [end, head] = [text.slice(-secret.length), secret.slice(0, PART_CHARACTERS_MIN)];
  for (let at = end.indexOf(head); at >= 0; at = end.indexOf(head, at + 1))
    if (secret.startsWith(end.slice(at))) return end.length - at;
  return 0;
}

/** As it is, as JSON and `console.log` quote it, and as a URL has it. */
function spellingsOf(text: string): string[] {
  const quoted = [JSON.stringify(text), inspect(text, { breakLength: Infinity, maxStringLength: null })];
  return [text, ...quoted.map((each) => each.slice(1, -1)), encodeURIComponent(String(Buffer.from(text)))];
}

/** Secrets Manager keeps a password and its user as one JSON object, which callers take apart. */
function fieldsOf(json: string): [name: string, text: string][] {
  const fields: [string, string][] = [];
  try {
    JSON.parse(
      json,
      (name, value: unknown) => void (typeof value === "string" && fields.push([name, value])),
    );
  } catch {
    // It has none, then.
  }
  return fields;
}
