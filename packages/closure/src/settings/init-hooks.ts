import { capture } from '../capture/capture.ts';
import type { Captured, PackageRef } from '../format.ts';
import type { CallSite } from '../inspect/call-site.ts';
import { packagesWithHandlers } from '../replay/sandbox.ts';
import { setDefaultSubject, type Warning, warnOfReplay, warnOnce } from '../warnings.ts';
import { mayHaveEffects, type PackageSetting } from './entries.ts';
import { packageSettings } from './settings.ts';

/** A function that each worker calls once, before the first task that needs it. */
export interface InitHook<Code> {
  id: string;
  code: Code;
  /** The failure of `setup` is the task's, that of a setting is a warning, and that of any other call is ignored. */
  kind: 'setup' | 'setting' | 'call';
  warning?: Warning;
  /** The folders of the packages to which it may give a function with an outside effect. */
  handlersOf: string[];
}

const done = new Set<string>();
/** For each `setup` option, how many entries the log had when it was captured, and whether it may set handlers. */
const setups = new WeakMap<Captured, { loggedBefore: number; hasEffects: boolean }>();

export function captureSetup(setup: unknown, site: CallSite | undefined): Captured {
  // A function without variables is captured only once, but each context needs an object of its own.
  const captured = { ...capture(setup, { operator: 'the setup option', site }) };
  if (captured.packages.length > 0)
    setups.set(captured, { loggedBefore: packageSettings().length, hasEffects: mayHaveEffects(captured) });
  return captured;
}

/** On the driver: what workers must do before they use these packages. It warns of settings that cannot follow. */
export function initHooksFor(
  log: readonly PackageSetting[],
  packages: PackageRef[],
  setup: Captured | undefined,
): InitHook<Captured>[] {
  const [before, after]: InitHook<Captured>[][] = [[], []];
  for (const [n, { roots, repeat, problem, warning, isLikely, handlerOf, isShipped }] of log.entries()) {
    const needs = ({ root }: PackageRef) => roots.has(root);
    const isInSetup = setup?.packages.some(needs);
    if (isInSetup ? isShipped : !packages.some(needs)) continue;
    // `setup` is taken to stand for the settings of its packages that came before it. Later ones come after it.
    const isCovered = isInSetup && n < (setups.get(setup as Captured)?.loggedBefore ?? 0);
    if (problem && !isCovered) warnOnce(problem);
    const mayWarn =
      !isCovered && (isLikely || (!isInSetup && log.some((it) => it.handlerOf && roots.has(it.handlerOf))));
    if (!repeat) continue;
    const hook = {
      id: `setting ${n}`,
      code: repeat,
      warning: mayWarn ? warning : undefined,
      handlersOf: handlerOf ? [handlerOf] : [],
    };
    (isInSetup && !isCovered ? after : before).push({ ...hook, kind: isLikely ? 'setting' : 'call' });
  }
  if (!setup) return before;
  const handlersOf = setups.get(setup)?.hasEffects ? setup.packages.map(({ root }) => root) : [];
  return [...before, { id: setup.id, code: setup, kind: 'setup', handlersOf }, ...after];
}

/** On a worker. */
export async function runInitHooks<Code>(
  initHooks: InitHook<Code>[],
  revive: (code: Code) => Promise<unknown>,
): Promise<void> {
  // A call may leave something in a buffer for a handler that is set only later. Calls before `setup` must still run.
  for (const { kind, handlersOf } of initHooks)
    for (const root of kind === 'setup' ? [] : handlersOf) packagesWithHandlers.add(root);
  for (const { id, code, kind, warning, handlersOf } of initHooks.filter((hook) => !done.has(hook.id))) {
    setDefaultSubject(warning);
    try {
      const result = ((await revive(code)) as () => unknown)();
      if (kind === 'setup') await result;
    } catch (error) {
      if (kind === 'setup') throw error;
      const { message } = ((error as Error).cause ?? error) as Error;
      if (kind === 'setting') warnOfReplay(warning, `it failed there: ${message}`);
    } finally {
      setDefaultSubject(undefined);
    }
    for (const root of handlersOf) packagesWithHandlers.add(root);
    done.add(id);
  }
}
