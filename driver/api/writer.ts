import type { Frame } from "../sql/frame.ts";
import type { Session } from "../session.ts";

export class DataFrameWriter {
  constructor(session: Session, frame: Frame) {
    throw new Error(`Not written yet: ${session.run.id} ${frame.label.name}`);
  }
}
