// Turns one execution of a setting into a function that makes the setting on a worker, or into a warning, or both.

import type { Located } from '../analysis/imports.ts';
import { byExecution, repeaterOf } from '../analysis/order.ts';
import type { Progress } from '../analysis/progress.ts';
import { capture } from '../capture/capture.ts';
import type { Captured } from '../format.ts';
import { formatSite } from '../inspect/call-site.ts';
import { ownFunctions } from '../inspect/calling-file.ts';
import { internalsOf } from '../inspect/inspector.ts';
import { contains } from '../inspect/program.ts';
import { isShipped } from '../inspect/shipped.ts';
import { authorOf } from '../packages/authors.ts';
import { onlyComputes } from '../packages/effects.ts';
import { exportOrigin } from '../packages/loaded-exports.ts';
import { locate, Reference, type Replay, Unrepeatable } from '../replay/replay.ts';
import { guard } from '../replay/sandbox.ts';
import { replayFor } from '../replay/slice.ts';
import type { Node } from '../source/syntax.ts';
import { classOf, isNative, isObject, ownValue } from '../values.ts';
import { type Warning, wordingOf, wordingOfSecondRun } from '../warnings.ts';
import type { Setting } from './find-settings.ts';

/** An entry of the log of settings. */
export interface PackageSetting {
  /** The folders of the packages whose users need it. The log fills this in. */
  roots: Set<string>;
  /** A function that makes the setting on a worker. Absent if there is no way to. */
  repeat?: Captured;
  /** A warning to give now, and the subject of one that a worker may give. */
  problem?: string;
  warning?: Warning;
  /** Whether there is evidence that it is a setting. A failure to repeat any other call draws no warning. */
  isLikely?: boolean;
  /** The folder of the package, if it is given a function with an outside effect, such as a logger's handler. */
  handlerOf?: string;
  /** Whether it is the first execution of code that workers have too, as they have the `setup` option's. */
  isShipped?: boolean;
  /** Whether it cannot come out differently at a later action. */
  isFinal?: boolean;
}

/** `node` is the finished statement that made the setting, or without `hasRun`, the setting itself. */
export interface Execution extends Located {
  setting: Setting;
  roots: string[];
  hasRun: boolean;
}

interface Context {
  /** In the order in which they ran. */
  executions: Execution[];
  settings: Setting[];
  progress: Progress;
}

type Send = (fn: () => unknown, copied?: unknown) => Captured;

/** These add something new to a package, so they do not alter what it gave earlier. */
const ADDITIVE = /^(register|add[A-Z]|extend|mixin|define|plugin)/;
const MAX_UNLIKELY_BYTES = 16_384;
const HAS_EFFECTS = 'that package may have outside effects, so its code is not run again';

/** The settings that have had an entry. */
const logged = new WeakSet<Node>();

export const mayHaveEffects = ({ usesIo, packages }: Captured) => usesIo || !packages.every(onlyComputes);

/** Gives the earlier entry if that still does the same. */
export function entryFor(execution: Execution, earlier: PackageSetting | undefined, context: Context): PackageSetting {
  if (earlier?.isFinal) return earlier;
  const { program, node, owner, kind, isLikely, target } = execution.setting;
  const site = program.siteOf(node);
  const warning = { subject: `The setting of ${owner.name} at ${formatSite(site)}`, isSetting: true };
  const isOnce = kind === 'load' || (kind === 'call' && !repeaterOf(execution));
  const send: Send = (fn, copied) => {
    ownFunctions.add(fn);
    return capture(fn, { operator: `the setting of ${owner.name}`, site, copied });
  };
  let repeat: Captured | undefined;
  let replay: Replay | undefined;
  let reason: string | undefined;
  let hasHandler = false;
  try {
    if (kind === 'escape') throw new Unrepeatable('the package is handed to code that cannot be followed');
    if (kind === 'assignment') ({ repeat, hasHandler = false } = assigning(execution.setting, send));
    else if (!onlyComputes(owner)) throw new Unrepeatable(HAS_EFFECTS);
    else {
      replay = kind === 'call' ? replayOf(execution, context) : undefined;
      const value = replay ?? new Reference((locate(target) as Pick<Reference, 'origin'>).origin);
      repeat = send(() => value);
      hasHandler = isLikely && (replay?.references ?? []).some((it) => it.guard);
      reason = replay && conflictOf(replay, context.executions.slice(0, context.executions.indexOf(execution)));
    }
  } catch (error) {
    reason = error instanceof Unrepeatable ? error.reason : `it cannot be sent (${(error as Error).message})`;
  }
  // A call that works on much of the program's data is no setting.
  if (!isLikely && (repeat?.bytes.length ?? 0) > MAX_UNLIKELY_BYTES) repeat = undefined;
  const isFinal = isOnce && (replay?.isFinal ?? true);
  if (earlier && earlier.repeat?.id === repeat?.id) return Object.assign(earlier, { isFinal });
  const secondRunWarning = earlier?.repeat && isOnce ? wordingOfSecondRun(warning) : undefined;
  const problem = isLikely ? (reason ? wordingOf(warning, reason) : secondRunWarning) : undefined;
  const entry = {
    repeat,
    problem,
    warning,
    isLikely,
    isFinal,
    isShipped: !logged.has(node) && isShipped(program, node),
  };
  logged.add(node);
  return { ...entry, roots: new Set(), handlerOf: hasHandler ? owner.root : undefined };
}

function replayOf(execution: Execution, { settings, progress }: Context): Replay {
  const { isResult } = execution.setting;
  if (!execution.hasRun) throw new Unrepeatable('it is not known whether, or how often, it has run');
  const nodesOf = (matches: (setting: Setting) => unknown) => new Set(settings.filter(matches).map(({ node }) => node));
  return replayFor(execution, {
    progress,
    probed: nodesOf((it) => it.mayHaveEffect),
    // Each setting of a shared instance, as in `lib.get('name').use(x)`, has an entry of its own.
    ignored: nodesOf((it) => isResult && it.isResult),
  });
}

/** The property's present value is sent, so it does not matter how or when it was assigned. */
function assigning({ target, owner }: Setting, send: Send): { repeat?: Captured; hasHandler?: boolean } {
  const key = target.path.at(-1) as string;
  const found = locate({ ...target, path: target.path.slice(0, -1) });
  // The analysis may have followed an alternative that was not taken, as in `lib.default ?? lib`.
  if (!found || !isObject(found.value)) return {};
  const holder = new Reference(found.origin);
  if (!(key in found.value)) return { repeat: send(() => Reflect.deleteProperty(holder, key)) };
  const isAccessor = !('value' in (Object.getOwnPropertyDescriptor(found.value, key) ?? {}));
  if (isAccessor && !onlyComputes(owner)) throw new Unrepeatable(HAS_EFFECTS);
  const value = Reflect.get(found.value, key);
  // The value is now an export of the package. It is sent as a copy, since a reference would give the worker's default.
  const isInPlace = isObject(value) && exportOrigin(value)?.path.at(-1) === key;
  const copied = isInPlace && (typeof value !== 'function' || holdsUsersCode(value)) ? value : undefined;
  if (!holdsUsersCode(value) || !mayHaveEffects(send(() => value, copied)))
    return { repeat: send(() => Reflect.set(holder, key, value), copied) };
  return { repeat: send(() => Reflect.set(holder, key, guard(value)), copied), hasHandler: true };
}

/** Whether a value is, or has among its members, a function or a class that no package wrote. */
function holdsUsersCode(value: unknown, depth = 3): boolean {
  if (typeof value === 'function') return authorOf(value, internalsOf(value)).kind !== 'package';
  if (!isObject(value) || depth === 0) return false;
  const type = classOf(Object(Object.getPrototypeOf(value)));
  const members = [
    ...Object.keys(value).map((key) => ownValue(value, key)),
    type && !isNative(type) ? type : undefined,
  ];
  return members.some((member) => holdsUsersCode(member, depth - 1));
}

/** Why a replay may come out wrong when it runs after these settings, as it will on a worker. */
export function conflictOf({ packageReads, statements }: Replay, executions: Execution[]): string | undefined {
  for (const execution of executions.filter(({ setting }) => setting.isLikely && setting.kind !== 'load')) {
    const { owner, target, program, node, isResult } = execution.setting;
    const setting = `the setting of ${owner.name} at ${formatSite(program.siteOf(node))}`;
    const isRepeated = (it: Located) => it.program === execution.program && contains(execution.node, it.node.start);
    if (execution.hasRun && !isResult && statements.some(isRepeated)) return `it makes ${setting} a second time`;
    const isEarlier = packageReads.some((it) => it.isEager && it.root === owner.root && byExecution(it, execution) < 0);
    if (isEarlier && !isResult && !ADDITIVE.test(target.path.at(-1) ?? ''))
      return `it uses a value from before ${setting}`;
  }
  return undefined;
}
