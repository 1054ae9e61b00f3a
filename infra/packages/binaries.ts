/** Reads whether a file is machine code, and whether Lambda can load it. */
import { closeSync, openSync, readFileSync, readSync } from "node:fs";
import { LAMBDA_GLIBC_MINOR, LAMBDA_NODE_ABI } from "../../core/limits.ts";
import type { Architecture } from "./package.ts";

const ELF = 0x7f454c46;
const MACH_O = new Set([0xcffaedfe, 0xcefaedfe]);
const ELF_MACHINES: Readonly<Record<Architecture, number>> = { x86_64: 62, arm64: 183 };
const ELF_MACHINE_AT = 18;

export interface Binary {
  /** Why Lambda cannot load it, as in "is for macOS". */
  readonly flaw?: string;
}

/** Gives `undefined` for a file that is not machine code. */
export function binaryAt(path: string, architecture: Architecture): Binary | undefined {
  const head = Buffer.alloc(ELF_MACHINE_AT + 2);
  const file = openSync(path, "r");
  try {
    readSync(file, head);
  } finally {
    closeSync(file);
  }
  const magic = head.readUInt32BE(0);
  if (magic === ELF) {
    const fits = head.readUInt16LE(ELF_MACHINE_AT) === ELF_MACHINES[architecture];
    return { flaw: fits ? linkingFlaw(path) : "is for another processor" };
  }
  if (MACH_O.has(magic)) return { flaw: "is for macOS" };
  // The marks of these two are also those of a Java class, and of any text that starts with MZ.
  if (!/\.(node|dll|exe|dylib)$/.test(path)) return undefined;
  if (magic === 0xcafebabe) return { flaw: "is for macOS" };
  return head.toString("latin1", 0, 2) === "MZ" ? { flaw: "is for Windows" } : undefined;
}

/** What a binary links to is named in its string table, each name between zero bytes. */
function linkingFlaw(path: string): string | undefined {
  const bytes = readFileSync(path);
  if (bytes.includes("\0libc.musl-")) return "is for musl, and Lambda has glibc";
  if (bytes.includes("\0libc.so\0") && !bytes.includes("\0libc.so.6\0")) return "is not for glibc";

  const mark = "\0GLIBC_2.";
  let minor = 0;
  for (let at = bytes.indexOf(mark); at >= 0; at = bytes.indexOf(mark, at + 1))
    minor = Math.max(minor, parseInt(bytes.toString("latin1", at + mark.length, at + mark.length + 3)) || 0);
  if (minor > LAMBDA_GLIBC_MINOR) return `needs glibc 2.${minor}, and Lambda has 2.${LAMBDA_GLIBC_MINOR}`;

  // An addon that calls V8 itself, and not Node-API, loads in one major version of Node only.
  if (!path.endsWith(".node") || !bytes.includes("\0_ZN2v8")) return undefined;
  const forLambda =
    bytes.includes(`\0node_register_module_v${LAMBDA_NODE_ABI}\0`) ||
    new RegExp(`(abi|node-v)${LAMBDA_NODE_ABI}\\b`).test(path);
  return forLambda ? undefined : "is not built for Lambda's version of Node";
}
