import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

const FOLDERS = ["core", "driver", "functions"];

/** The values that the source takes from a package. It fails on a form of import that does not name them. */
export function importsOf(root, name) {
  const named = new RegExp(String.raw`(?:import|const) \{([^}]*)\} (?:from |= await import\()"${name}"`, "g");
  const files = FOLDERS.flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true }).map((file) => join(root, folder, file)),
  );
  const names = files
    .filter((file) => file.endsWith(".ts"))
    .flatMap((file) => {
      const text = readFileSync(file, "utf8").replace(/^import type [^;]*;/gm, "");
      if (new RegExp(String.raw`(from |import\()"${name}"`).test(text.replace(named, "")))
        throw new Error(`${file} must name what it takes from ${name}, since the build leaves out the rest.`);
      return [...text.matchAll(named)].flatMap(([, list]) => list.split(","));
    })
    .map((item) => /\w*/.exec(item.trim())[0]);
  return [...new Set(names)].filter((each) => each !== "" && each !== "type").sort();
}
