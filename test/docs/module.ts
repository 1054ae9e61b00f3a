/** Makes a whole module of a block of the docs. */
import ts from "typescript";

/**
 * - `file`: it exports a job.
 * - `body`: it uses an `fw` that it does not make, and so is part of a job's body.
 * - `stack`: it adds constructs to `this`.
 * - `program`: anything else.
 */
export function kindOf(code, { kind }) {
  if (/^export default /m.test(code)) return "file";
  if (/\(this, "/.test(code)) return "stack";
  if (/\b(const|let|using) fw\b|\(fw[,)]/.test(code)) return "program";
  return /\bfw\b/.test(code) ? "body" : (kind ?? "program");
}

/** Lazy values would run nothing, so their rows are fetched. */
const NOTE = `
  const seen: unknown[] = [];
  async function note(value: unknown): Promise<void> {
    const given = (await value) as { collect?(): Promise<unknown> } | undefined;
    seen.push(given?.collect ? await given.collect() : given);
  }`;

/**
 * `source` gives the value of each of the block's expression statements and declared names, in order: as its job's
 * result, or as its export `seen`. `stated` has the value of each that the block follows with `// => JSON`.
 */
export function moduleOf(code, context) {
  const kind = kindOf(code, context);
  if (kind === "file") return { kind, source: code, stated: [] };

  const file = ts.createSourceFile("block.ts", code, ts.ScriptTarget.Latest, true);
  const imports = [
    context.imports ?? "",
    ...file.statements.filter(ts.isImportDeclaration).map((each) => each.getText()),
  ];
  const statements = file.statements.filter((each) => !ts.isImportDeclaration(each));
  if (kind === "stack") {
    const source = `${imports.join("\n")}
      import * as cdk from "aws-cdk-lib/core";
      export class Example extends cdk.Stack {
        constructor(outdir: string) {
          super(new cdk.App({ outdir }), "Example");
          ${context.prelude ?? ""}
          { ${statements.map((each) => each.getText()).join("\n")} }
        }
      }`;
    return { kind, source, stated: [] };
  }

  const stated = [];
  let count = 0;
  const lines = statements.map((statement) => {
    const values = ts.isExpressionStatement(statement)
      ? [statement.expression.getText()]
      : ts.isVariableStatement(statement)
        ? statement.declarationList.declarations.flatMap(({ name }) => namesOf(name))
        : [];
    const shown = /^ *\/\/ => (.*)/.exec(code.slice(statement.end))?.[1];
    if (shown !== undefined) stated.push({ at: count, value: JSON.parse(shown) });
    count += values.length;
    const notes = values.map((value) => `await note(${value});`).join(" ");
    return ts.isExpressionStatement(statement) ? notes : `${statement.getText()} ${notes}`;
  });
  if (stated.length !== code.split("// =>").length - 1)
    throw new Error("A `// =>` must follow a top-level statement.");
  const body = `${NOTE}\n${context.prelude ?? ""}\n{\n${lines.join("\n")}\n}`;
  const source =
    kind === "body"
      ? `import { job as docsJob } from "fanwise";\nexport default docsJob(async (fw, args) => {${body}\nreturn seen;\n});`
      : `${body}\nexport { seen };`;
  return { kind, source: `${imports.join("\n")}\n${source}`, stated };
}

function namesOf(name) {
  return ts.isIdentifier(name)
    ? [name.text]
    : name.elements.flatMap((each) => (each.name ? namesOf(each.name) : []));
}
