/** What a segment must hold to be believed. Its gzip checksum vouches for the parts that are not looked into. */
import {
  type Check,
  isCount,
  isFlag,
  isNumber,
  isObject,
  isText,
  listOf,
  oneOf,
  optional,
  shape,
} from "../../core/runs/stored-json.ts";
import { joinUrl } from "../../core/store/url.ts";
import type { Entry, WriteEntry } from "./entries.ts";

export const isHeader = shape({ writer: isText, atMs: isNumber, spent: optional(isObject) });

const scope = optional(listOf(isText));
const failure = optional(shape({ name: isText, message: isText, stack: isText }));
const isWrite = shape({
  id: isText,
  state: oneOf("begun", "sealed", "done", "dropped"),
  folder: isText,
  commitId: isText,
  written: optional(shape({ staged: listOf(listOf(shape({ url: isText, size: isCount, token: isText }))) })),
});

/** A resumed write deletes those of these files that lost. */
function staysInFolder({ folder, written }: WriteEntry): boolean {
  const start = joinUrl(folder, "");
  const files = written?.staged.flat() ?? [];
  return files.every(
    ({ url }) => url.startsWith(start) && !url.slice(start.length).split("/").includes(".."),
  );
}

const SHAPES: Readonly<Record<Entry["kind"], Check>> = {
  driver: shape({ concurrency: optional(isCount), isCoordinator: isFlag }),
  begun: shape({ id: isText, name: isText, atMs: isNumber, scope }),
  ended: shape({ id: isText, isOk: isFlag }),
  seen: shape({ id: isText, scope }),
  error: shape({ id: isText, error: shape({ code: isText, message: isText, failure }), scope }),
  read: shape({ id: isText, chunks: listOf(isText), isWhole: isFlag }),
  once: shape({ name: isText, frame: isText, isPromise: isFlag, scope }),
  attempt: shape({
    key: isText,
    name: isText,
    job: isText,
    report: optional(isObject),
    result: optional(isObject),
    failure,
  }),
  write: (entry) => isWrite(entry) && staysInFolder(entry as WriteEntry),
  paused: isObject,
  end: shape({ fatal: optional(isText), clears: isFlag }),
};

const hasKind = shape({ kind: oneOf(...Object.keys(SHAPES)) });

export const isEntry: Check = (entry) => hasKind(entry) && SHAPES[(entry as Entry).kind](entry);
