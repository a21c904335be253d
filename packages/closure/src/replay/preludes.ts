import type { Captured, PackageRef } from '../format.ts';
import type { PackageSetting } from './settings.ts';

/** A function that each worker calls once, before the first task that needs it. */
export interface Prelude<Code> {
  id: string;
  code: Code;
  /** The `setup` option, whose failure is the task's. That of a package's setting gives the warning, if there is one. */
  isRequired: boolean;
  warning?: string;
}

const warned = new Set<string>();
const done = new Set<string>();

export function warnOnce(message: string): void {
  if (!warned.has(message)) process.stderr.write(`threadfold: warning: ${message}\n`);
  warned.add(message);
}

/** On the driver: what workers must do before they use these packages. It warns of settings that cannot follow. */
export function preludesFor(
  log: readonly PackageSetting[],
  packages: PackageRef[],
  setup: Captured | undefined,
): Prelude<Captured>[] {
  const inSetup = setup?.packages ?? [];
  const preludes: Prelude<Captured>[] = [];
  for (const [n, { roots, repeat, warning, isIndirect }] of log.entries()) {
    const bearsOn = ({ root }: PackageRef) => roots.has(root);
    // The user has taken this package in hand, probably with the very function that made the setting.
    const isTakenOver = inSetup.some(bearsOn);
    if (!(isTakenOver || packages.some(bearsOn)) || (isTakenOver && (isIndirect || !repeat))) continue;
    if (repeat) preludes.push({ id: `setting ${n}`, code: repeat, isRequired: false, warning });
    else if (warning) warnOnce(warning);
  }
  return setup ? [...preludes, { id: setup.id, code: setup, isRequired: true }] : preludes;
}

/** On a worker. Gives the warnings of those that failed. */
export async function runPreludes<Code>(
  preludes: Prelude<Code>[],
  revive: (code: Code) => Promise<unknown>,
): Promise<string[]> {
  const warnings: string[] = [];
  for (const { id, code, isRequired, warning } of preludes.filter((prelude) => !done.has(prelude.id))) {
    try {
      const result = ((await revive(code)) as () => unknown)();
      if (isRequired) await result;
    } catch (error) {
      if (isRequired) throw error;
      if (warning) warnings.push(warning);
    }
    done.add(id);
  }
  return warnings;
}
