import type { Captured } from "../../core/code/closure.ts";
import { FanwiseError } from "../../core/errors.ts";
import { TASK_ATTEMPTS_DEFAULT } from "../../core/limits.ts";
import type { Label, Output } from "../../core/stage.ts";
import { capturesOf } from "../../core/task/captures.ts";
import { type ClassCaptures, contentDigest, type Shipper } from "../ship/shipper.ts";
import { blockSourcesOf, fingerprintOf, type Fragment, type Stage } from "./fragment.ts";

/** Numbers a run's stages, and knows by fingerprint those whose blocks another action can read again. */
export class Stages {
  private readonly shipper: Shipper;
  private readonly sizeFor: (memoryMb: number | undefined) => number;
  private known = new Map<string, Stage>();
  private count = 0;

  constructor(shipper: Shipper, sizeFor: (memoryMb: number | undefined) => number) {
    this.shipper = shipper;
    this.sizeFor = sizeFor;
  }

  /** A copy to plan with, which leaves no trace here. */
  fork(): Stages {
    return Object.assign(new Stages(this.shipper, this.sizeFor), {
      known: new Map(this.known),
      count: this.count,
    });
  }

  /** Ends a fragment with an output. */
  close(fragment: Fragment, output: Output, label: Label): Stage {
    if (output.kind !== "blocks") return this.create(fragment, output, label);
    const fingerprint = fingerprintOf(fragment.fingerprint, output);
    const stage = this.known.get(fingerprint) ?? this.create(fragment, output, label);
    this.known.set(fingerprint, stage);
    stage.marks.isObserved ||= fragment.isObserved;
    return stage;
  }

  private create(fragment: Fragment, output: Output, label: Label): Stage {
    const { partitions, parents, options } = fragment;
    return {
      fragment,
      output,
      label,
      partitions,
      parents,
      classes: new Map([...fragment.classes, ...this.ownClasses(capturesOf(fragment.node, output))]),
      memoryMb: this.sizeFor(options.memory),
      marks: {},
      isPersisted: output.kind === "blocks" && output.role === "cache",
      maxTasks: options.maxTasks ?? Infinity,
      attempts: options.attempts ?? TASK_ATTEMPTS_DEFAULT,
      needs: (partition) => (parents.length === 0 ? [] : blockSourcesOf(fragment.slice(partition))),
      id: this.count++,
    };
  }

  /** A task has one copy of each class, so that `instanceof` works from one callback to the next. */
  private ownClasses(captures: readonly Captured[]): ClassCaptures {
    const classes = new Map<string, Captured>();
    for (const [id, captured] of captures.flatMap((capture) => [...this.shipper.classesOf(capture)])) {
      if (contentDigest(classes.get(id) ?? captured) !== contentDigest(captured)) {
        throw new FanwiseError(
          "CANNOT_CAPTURE",
          `The class ${id} changed between two transformations that run in one task: one of its static fields, ` +
            "or a variable that its methods use. Pass the changing value as an argument, or persist() in between.",
        );
      }
      classes.set(id, captured);
    }
    return classes;
  }
}
