/** Leads from a position in code that runs back to the user's own file and line. */
import { readFileSync } from "node:fs";
import { SourceMap, type SourceMapPayload } from "node:module";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { SHIPPED_PREFIX } from "../../core/code/factory.ts";
import { packageRoot } from "../../core/package-root.ts";
import type { Bundle } from "../bundle/bundle.ts";
import { listScripts, type ScriptInfo } from "./inspector.ts";

const OUR_FOLDERS = ["core", "driver", "dist"].map((name) => join(packageRoot(), name, sep));
/** Code that calls ours: Node, Lambda's runtime and the command line's parser. */
const HOST_FRAME = /^(node:internal|\/var\/(task|runtime))\/|\/node_modules\/commander\//;
/** Scripts are never unloaded, so what is known of them holds for the whole process. */
const known = new Map<string, ScriptInfo>();

/** By id, or by name as a stack trace gives it. */
export function findScript(key: string): ScriptInfo | undefined {
  if (!known.has(key)) {
    for (const script of listScripts()) known.set(script.id, script).set(pathOf(script.url), script);
  }
  return known.get(key);
}

export function pathOf(url: string): string {
  return url.startsWith("file:") ? fileURLToPath(url) : url;
}

export function isOurs(script: string): boolean {
  return OUR_FOLDERS.some((folder) => script.startsWith(folder));
}

/** Where the user's code called ours, as `script:line:column`. */
export function callSite(): string | undefined {
  return callSites(12)[0];
}

/** The user's calls that are under way, innermost first, from among this many frames. */
export function callSites(framesMax: number): string[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  Object.assign(Error, {
    prepareStackTrace: (_: Error, frames: unknown) => frames,
    stackTraceLimit: framesMax,
  });
  const frames = new Error().stack as unknown as NodeJS.CallSite[];
  Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  return frames.flatMap((frame) => {
    const script = pathOf(frame.getFileName() ?? "node:");
    if (script.startsWith("node:") || isOurs(script)) return [];
    return `${script}:${frame.getLineNumber()}:${frame.getColumnNumber()}`;
  });
}

export function splitSite(site: string): { script: string; line: number; column: number } {
  const [, script, line, column] = /^(.*):(\d+):(\d+)$/s.exec(site) ?? [];
  return { script, line: Number(line), column: Number(column) };
}

export class Sources {
  private readonly bundle: Bundle | undefined;
  private readonly maps = new Map<string, { map: SourceMap; folder: string } | undefined>();

  constructor(bundle?: Bundle) {
    this.bundle = bundle;
  }

  /** A site as the user knows it: in their own file, by a path from the current folder if that is shorter. */
  place(site: string): string {
    const { file, line, column } = this.original(site);
    const short = isAbsolute(file) ? relative(process.cwd(), file) : file;
    return `${short.length < file.length ? short : file}:${line}:${column}`;
  }

  /** Puts the user's files into a stack trace, and takes the engine's frames out. */
  mapStack(stack: string): string {
    return stack
      .split("\n")
      .flatMap((text) => {
        const [, before, site, after] = /^(\s+at (?:async )?(?:.*? \()?)(.+:\d+:\d+)(\)?)$/.exec(text) ?? [];
        if (site === undefined) return text.endsWith("at new Promise (<anonymous>)") ? [] : text;
        const shipped = site.startsWith(SHIPPED_PREFIX);
        // Any other frame is beyond our maps, or has been through those of tsx or a test runner.
        if (!shipped && splitSite(site).script !== this.bundle?.script) {
          return isOurs(pathOf(site)) || HOST_FRAME.test(site) ? [] : text;
        }
        const { file, line, column } = this.original(site.slice(shipped ? SHIPPED_PREFIX.length : 0));
        return `${before}${file}:${line}:${column}${after}`;
      })
      .join("\n");
  }

  /** The place of a stack's innermost frame in the user's own code. */
  placeOfThrow(stack: string): string | undefined {
    for (const [, site] of stack.matchAll(
      /^\s+at (?:async )?(?:.*? \()?(?:shipped:|(?=fanwise-job-))(.+:\d+:\d+)\)?$/gm,
    )) {
      const place = this.place(site);
      if (!/node_modules|^fanwise-job-/.test(place)) return place;
    }
    return undefined;
  }

  private original(site: string): { file: string; line: number; column: number } {
    const { script, line, column } = splitSite(site);
    if (!this.maps.has(script)) this.maps.set(script, this.loadMap(script));
    const { map, folder } = this.maps.get(script) ?? {};
    const entry = map?.findEntry(line - 1, column - 1);
    if (!entry || !("originalSource" in entry) || !entry.originalSource)
      return { file: script, line, column };
    const file = resolve(folder ?? "", pathOf(entry.originalSource));
    return { file, line: entry.originalLine + 1, column: entry.originalColumn + 1 };
  }

  private loadMap(script: string): { map: SourceMap; folder: string } | undefined {
    const parse = (json: string): SourceMap => new SourceMap(JSON.parse(json) as SourceMapPayload);
    if (script === this.bundle?.script)
      return { map: parse(this.bundle.sourceMap), folder: this.bundle.folder };
    const url = findScript(script)?.sourceMapUrl;
    if (!url) return undefined;
    const folder = dirname(script);
    try {
      if (url.startsWith("data:"))
        return { map: parse(Buffer.from(url.split(",")[1], "base64").toString()), folder };
      const file = resolve(folder, pathOf(url));
      return { map: parse(readFileSync(file, "utf8")), folder: dirname(file) };
    } catch {
      // Without its map, a position in the compiled file is still of use.
      return undefined;
    }
  }
}
