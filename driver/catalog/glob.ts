/**
 * Tells whether a glob, given as its steps, asks for a path. A folder that matches is read whole, but a hidden
 * name only if a step that is itself hidden matches it. The path of a folder ends with a slash.
 */
export async function globMatcher(
  patterns: readonly string[],
  foldersOnly: boolean,
): Promise<(path: string) => boolean> {
  const { default: picomatch } = await import("picomatch");
  // Only what a shell knows: parentheses and bars are plain, and `[!a]` is any character but `a`.
  const compile = (pattern: string): ((path: string) => boolean) =>
    picomatch(pattern.replace(/[()|]/g, "\\$&"), { dot: true, nonegate: true, noextglob: true, posix: true });
  const isMatch = compile(patterns.join("/"));
  const hidden = patterns.filter((pattern) => /^[_.]/.test(pattern)).map(compile);
  const isAskedFor = (name: string): boolean =>
    !/^[_.]/.test(name) || hidden.some((matches) => matches(name));
  return (path) => {
    const steps = path.split("/");
    const candidates = foldersOnly || path.endsWith("/") ? steps.slice(0, -1) : steps;
    return steps.every(isAskedFor) && candidates.some((_, at) => isMatch(steps.slice(0, at + 1).join("/")));
  };
}
