/** JSON whose rows are not one to a line: the items of an array, or indented values one after another. */
import { JSON_LAYOUT_BYTES, KIB, LINE_BYTES_MAX, MIB } from "../../../limits.ts";
import { attempt, Malformed, Scanner } from "./scanner.ts";

const [COMMA, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, LF, CR] = Buffer.from(",[]{\n\r");

/** Most first lines end within the first. */
const TOP_BYTES = [16 * KIB, JSON_LAYOUT_BYTES];

/**
 * Whether a row may take several lines, or share one, so that the file cannot be cut. `topOf` gives so many of its
 * first bytes. With `hasArrayRows`, an array that has a line to itself is a row, unless it is all there is and holds
 * objects.
 */
export async function isDocument(
  topOf: (count: number) => Promise<{ bytes: Buffer; isAll: boolean }>,
  hasArrayRows = false,
): Promise<boolean> {
  const scanner = new Scanner();
  const endOf = (start: number, spansLines: boolean): number | Malformed => {
    scanner.spansLines = spansLines;
    const end = attempt(scanner, start, undefined);
    scanner.spansLines = true;
    return end;
  };
  for (const count of TOP_BYTES) {
    const { bytes, isAll } = await topOf(count);
    const canSeeMore = !isAll && count < JSON_LAYOUT_BYTES;
    [scanner.bytes, scanner.spansLines] = [bytes, true];
    const start = scanner.pastSpace(0);
    const inner = scanner.pastSpace(start + 1);
    const holdsObjects = bytes[start] === OPEN_ARRAY && [OPEN_OBJECT, CLOSE_ARRAY].includes(bytes[inner]);
    if (holdsObjects && !hasArrayRows) return true;
    const inLine = endOf(start, false);
    if (!(inLine instanceof Malformed)) {
      if (!holdsObjects || scanner.pastSpace(inLine) < bytes.length) return false;
      if (canSeeMore) continue;
      return !isTuple(bytes.subarray(start, inLine));
    }
    if (inLine.at >= bytes.length && canSeeMore) continue;
    if (holdsObjects) return true;
    if (bytes[inLine.at] !== LF && bytes[inLine.at] !== CR) return false;
    // The first line stops short. It is a row that was cut, unless it is a bare bracket or the next lines go on with it.
    const whole = endOf(start, true);
    return inLine.at <= inner || !(whole instanceof Malformed) || (whole.at >= bytes.length && !isAll);
  }
  return false;
}

/** Such as the pair `[{"id":1},2]`. A list of records ends in an object, or in a null for one that is missing. */
function isTuple(array: Buffer): boolean {
  const inner = array.toString("latin1", 0, array.length - 1).trimEnd();
  return !["[", "}", "null"].some((end) => inner.endsWith(end));
}

export interface DocumentPiece {
  readonly bytes: Buffer;
  readonly offset: number;
  /** Nothing after it can be read. `why` follows the file's name and line. */
  readonly fault?: { readonly at: number; readonly why: string };
}

/**
 * Calls `take` for each row in `scanner.bytes`, which start at `offset`, and then yields those bytes. `take` scans the
 * row. With `isOneArray`, nothing may follow an array.
 */
export async function* documentPieces(
  chunks: AsyncIterable<Buffer>,
  offset: number,
  scanner: Scanner,
  take: (start: number, offset: number) => number | Malformed,
  isOneArray = false,
): AsyncGenerator<DocumentPiece> {
  let place: "outside" | "beforeItem" | "afterItem" | "closed" = "outside";
  let held: Buffer[] = [];
  let [size, wanted] = [0, 0];
  const drain = (isLast: boolean): DocumentPiece => {
    const bytes = (scanner.bytes = Buffer.concat(held));
    let malformed: Malformed | undefined;
    let at = 0;
    for (let end: number | Malformed; (at = scanner.pastSpace(at)) < bytes.length; at = end) {
      end = at + 1;
      if (place === "closed") end = new Malformed(at, "nothing after the array");
      else if (place === "outside" && bytes[at] === OPEN_ARRAY) place = "beforeItem";
      else if (place !== "outside" && bytes[at] === CLOSE_ARRAY) place = isOneArray ? "closed" : "outside";
      else if (place === "afterItem" && bytes[at] === COMMA) place = "beforeItem";
      else end = place === "afterItem" ? new Malformed(at, "a comma or ]") : taken(at);
      if (end instanceof Malformed) {
        if (isLast || end.at < bytes.length) malformed = end;
        break;
      }
    }
    if (isLast && (place === "beforeItem" || place === "afterItem"))
      malformed ??= new Malformed(at, "the ] that closes the array");
    const fault = malformed
      ? { at: offset + malformed.at, why: notJson(malformed) }
      : bytes.length - at > LINE_BYTES_MAX
        ? { at: offset + at, why: `starts a row longer than ${LINE_BYTES_MAX / MIB} MiB` }
        : undefined;
    const piece = { bytes, offset, fault };
    [held, size, offset] = [[bytes.subarray(at)], bytes.length - at, offset + at];
    // A long row is scanned again only when there is twice as much of it.
    wanted = Math.min(2 * size, LINE_BYTES_MAX + 1);
    return piece;
  };
  const taken = (start: number): number | Malformed => {
    const end = take(start, offset);
    if (place === "beforeItem" && !(end instanceof Malformed)) place = "afterItem";
    return end;
  };
  scanner.spansLines = true;
  for await (const chunk of chunks) {
    held.push(chunk);
    if ((size += chunk.length) >= wanted) yield drain(false);
  }
  yield drain(true);
}

export function notJson({ expected }: Malformed): string {
  return `is not valid JSON: expected ${expected}`;
}
