import { basename, join } from "node:path";
import ts from "typescript";
import { expect, test } from "vitest";
import { ROOT } from "../support/cli.ts";

test("under strict, programs get the types that they expect, and mistakes do not compile", () => {
  const { config } = ts.readConfigFile(join(ROOT, "tsconfig.json"), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, ROOT);
  const paths = ["programs.ts", "frames.ts"].map((name) => join(import.meta.dirname, "types", name));
  const program = ts.createProgram(paths, { ...options, noEmit: true });
  const faults = paths
    .map((path) => program.getSourceFile(path))
    .flatMap((file) => [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)])
    .map(
      ({ file, start, messageText }) =>
        `${basename(file.fileName)}:${file.getLineAndCharacterOfPosition(start).line + 1}: ${ts.flattenDiagnosticMessageText(messageText, " ")}`,
    );
  expect([options.strict, ...faults]).toEqual([true]);
});
