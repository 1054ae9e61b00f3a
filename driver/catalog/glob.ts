/** Both take a path from the glob's first folder. */
export interface Glob {
  /**
   * A folder that matches is read whole, but a hidden name only if a step that is itself hidden matches it.
   * The path of a folder ends with a slash.
   */
  matches(path: string): boolean;
  /** False for a folder that can hold no match, so that `*.txt` does not walk `node_modules`. */
  mayEnter(folder: string): boolean;
}

/** `patterns` are the glob's steps. */
export async function globMatcher(patterns: readonly string[], foldersOnly: boolean): Promise<Glob> {
  const { default: picomatch } = await import("picomatch");
  // Only what a shell knows: parentheses and bars are plain, and `[!a]` is any character but `a`.
  const compile = (pattern: string): ((path: string) => boolean) =>
    picomatch(pattern.replace(/[()|]/g, "\\$&"), { dot: true, nonegate: true, noextglob: true, posix: true });
  const isMatch = compile(patterns.join("/"));
  const hidden = patterns.filter((pattern) => /^[_.]/.test(pattern)).map(compile);
  const isAskedFor = (name: string): boolean =>
    !/^[_.]/.test(name) || hidden.some((matches) => matches(name));
  // After `**`, or braces that may hold a slash, a step is no longer at a known depth.
  const open = patterns.findIndex((pattern) => /\*\*|\{[^}]*$|\{.*\{/.test(pattern));
  const leading = patterns.slice(0, open < 0 ? undefined : open).map((pattern) => compile(pattern || "*"));
  return {
    matches(path) {
      const steps = path.split("/");
      const candidates = foldersOnly || path.endsWith("/") ? steps.slice(0, -1) : steps;
      return steps.every(isAskedFor) && candidates.some((_, at) => isMatch(steps.slice(0, at + 1).join("/")));
    },
    mayEnter: (folder) =>
      folder.split("/").every((name, at) => isAskedFor(name) && (leading[at]?.(name) ?? true)),
  };
}
