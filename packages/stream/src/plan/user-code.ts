import type { Captured, PackageRef } from '@threadfold/closure';
import type { CapturedRef } from '@threadfold/engine';
import type { Effects } from '@threadfold/ir';

export interface Code {
  id: string;
  bytes: Uint8Array;
}

/** A function or reducer object of the user's, as it was when the operator was called. */
export interface UserCode extends Code, Readonly<Effects> {
  original: unknown;
  captured: Captured;
  /** The logical plan's steps refer to the function by this. */
  ref: CapturedRef;
  broadcasts: Code[];
  classIds: string[];
  packages: PackageRef[];
  /** For the main thread, if the value mentions classes: `[value, ...classes]` captured together. */
  withClasses?: { captured: Captured; classes: object[] };
}
