/** The body of a ticket, as it lies in the store. */
import type { Progress } from "../../core/cloud/steps.ts";
import {
  isCount,
  isFlag,
  isObject,
  isText,
  parseStored,
  parseVersioned,
  shape,
} from "../../core/runs/stored-json.ts";

const TICKET_FORMAT_VERSION = 1;

export interface Call {
  readonly token: string;
  readonly progress: Progress;
}

const isCall = shape({ token: isText, progress: shape({ again: isFlag, events: isCount }) });

export function printTicket(call: Call): Buffer {
  return Buffer.from(JSON.stringify({ version: TICKET_FORMAT_VERSION, ...call }));
}

export function parseTicket(json: string, url: string): Call {
  // The first tickets did not say their version, and a run may wait through an upgrade.
  const versioned = JSON.stringify({ version: 1, ...parseStored<object>(json, url, isObject) });
  return parseVersioned(versioned, url, TICKET_FORMAT_VERSION, isCall);
}
