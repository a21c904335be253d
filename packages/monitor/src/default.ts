/** Not a variable of the environment, which a job's child processes would inherit. Every installed copy sees it. */
const BY_DEFAULT = Symbol.for('threadfold.progressByDefault');

/** Makes the contexts of this process show progress, unless they are told otherwise. */
export function enableProgressByDefault(): void {
  Object.defineProperty(globalThis, BY_DEFAULT, { value: true });
}

export function progressByDefault(): boolean {
  return BY_DEFAULT in globalThis;
}
