import type { Cell, CellContent } from "../../core/code/closure.ts";
import { digest } from "../../core/digest.ts";

/** A cell while its capture is being made. A function gets its content late, since it may refer to itself. */
export interface Draft {
  content?: CellContent;
  readonly links: number[];
  readonly identity?: number;
}

/**
 * Gives each cell a digest of all that it reaches. That does not depend on how the cells are numbered or where
 * their code stands, so a partitioner has the same digest in a later run. `script` is the bundle's name.
 */
export function finishCells(drafts: readonly Draft[], script: string | undefined): Cell[] {
  const own = drafts.map(({ content }) =>
    digest(JSON.stringify({ ...content, origin: undefined, script: content?.kind === "bundle" && script })),
  );
  return drafts.map(({ content, links, identity }, root) => {
    const numbers = new Map([[root, 0]]);
    const number = (cell: number): number => numbers.get(cell) ?? numbers.set(cell, numbers.size).size - 1;
    let graph = "";
    // A map's iterator also visits what is added on the way.
    for (const cell of numbers.keys()) graph += `${own[cell]}(${drafts[cell].links.map(number).join()})`;
    return { ...(content as CellContent), links, digest: digest(graph), identity };
  });
}
