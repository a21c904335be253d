import { capture, usedPackages } from '../capture/capture.ts';
import type { Captured, PackageRef } from '../format.ts';
import { formatSite, pathOf } from '../inspect/call-site.ts';
import { ownFunctions } from '../inspect/calling-file.ts';
import type { Program } from '../inspect/program.ts';
import { keepingDebugger, type Script } from '../inspect/scripts.ts';
import { listNewScripts, usersScripts } from '../inspect/users-scripts.ts';
import { onlyComputes } from '../packages/effects.ts';
import type { Node, Variable } from '../source/syntax.ts';
import { isObject } from '../values.ts';
import { exportsOf, isDeadCode } from './exports.ts';
import { type Setting, settingsFor } from './find-settings.ts';
import { usesElsewhere } from './importers.ts';
import { filesInOrderOfRunning } from './module-order.ts';
import { isShipped, Progress } from './progress.ts';
import { locate, Reference, Unrepeatable } from './recipe.ts';
import { recipeFor } from './slice.ts';

/** One thing that the program has done to a package. */
export interface PackageSetting {
  /** The folders of the packages whose users need it. */
  roots: Set<string>;
  /** A function that does the same on a worker, once. Absent if there is no way to. */
  repeat?: Captured;
  /** What to say if it is not repeated, or fails. Absent if it is probably no setting. */
  warning?: string;
  /** Whether it is made by a function, which the `setup` option may be calling too. */
  isIndirect: boolean;
}

/** In the order in which they were made. It only grows, so a worker can tell which it has yet to repeat. */
const log: PackageSetting[] = [];
/** The latest entry of each statement, and what tells whether running it again made any difference. */
const entries = new Map<Node, { entry: PackageSetting; fingerprint: unknown; isFinal: boolean }>();
const known = new Map<string, Setting[]>();
/** Where the program stood when a setting still lay ahead. If it is back there, it has been past it. */
const ahead = new Map<Node, number>();
let scriptsKnown: Script[] = [];
let lastRepeatable: PackageSetting[] = [];

/** Called as an action starts: what the program has done by now to the packages that any of its functions use. */
export function packageSettings(): readonly PackageSetting[] {
  if (usedPackages.size > 0) keepingDebugger(updateLog);
  return [...log];
}

function updateLog(): void {
  const progress = new Progress();
  if (
    listNewScripts(
      progress.frames.map((frame) => pathOf(frame.getScriptNameOrSourceURL() ?? '')),
      scriptsKnown,
    )
  )
    known.clear();
  scriptsKnown = usersScripts();
  const rootsOf = new Map<Setting, string[]>();
  for (const used of [...usedPackages.values()]) {
    if (!known.has(used.root)) known.set(used.root, settingsFor(used));
    for (const setting of known.get(used.root) ?? [])
      rootsOf.set(setting, [...(rootsOf.get(setting) ?? []), used.root]);
  }
  const review = new Review(progress);
  for (const [setting, roots] of rootsOf) review.consider(setting, roots);
  review.record();
}

interface Step {
  setting: Setting;
  roots: string[];
  program: Program;
  /** The statement that has run. Absent if that is not known. */
  statement?: Node;
  node: Node;
  isOnce?: boolean;
}

/** Brings the log up to date. */
class Review {
  readonly #steps: Step[] = [];

  constructor(private readonly progress: Progress) {}

  /** `node` is the setting, or a use of a function that makes it. */
  consider(
    setting: Setting,
    roots: string[],
    program = setting.program,
    node = setting.node,
    seen = new Set<Node>(),
  ): void {
    if (seen.has(node)) return;
    seen.add(node);
    const step = { setting, roots, program, node };
    const isHoisted = node.type === 'ImportDeclaration';
    const status = isHoisted
      ? ({ kind: 'ran', statement: node, isOnce: true } as const)
      : this.progress.statusOf(program, node);
    const runsOnWorkers = isShipped(program, node);
    if (status.kind === 'later') {
      if (status.mayRepeat && status.position <= (ahead.get(node) ?? -1) && !runsOnWorkers) this.#steps.push(step);
      ahead.set(node, status.position);
    } else if (status.kind === 'inside' && setting.kind === 'call') {
      const callers = usesOfFunction(program, status.fn);
      for (const caller of callers ?? []) this.consider(setting, roots, caller.program, caller.node, seen);
      if (!callers && !runsOnWorkers) this.#steps.push(step);
    } else if (!runsOnWorkers) this.#steps.push(status.kind === 'ran' ? { ...step, ...status } : step);
  }

  record(): void {
    const steps = inOrderOfRunning(this.#steps);
    const made = steps.flatMap((step) => this.#entryFor(step) ?? []);
    // A function that is run again repeats its settings, and so undoes those that came later the time before.
    const repeatable = made.filter(({ isRepeatable }) => isRepeatable).map(({ entry }) => entry);
    const isOnwards = lastRepeatable.every((entry, n) => entry === repeatable[n]);
    lastRepeatable = repeatable;
    for (const { entry, isRepeatable } of made) {
      if (!log.includes(entry)) log.push(entry);
      else if (isRepeatable && !isOnwards && entry.repeat) log.push({ ...entry });
    }
  }

  #entryFor(step: Step): { entry: PackageSetting; isRepeatable: boolean } | undefined {
    const { setting, statement, isOnce = false } = step;
    const key = setting.kind === 'call' && statement ? statement : setting.node;
    const isCall = setting.kind === 'call';
    let latest = entries.get(key);
    // What was repeated while its function ran has nothing more to tell once that has ended.
    if (isCall && !statement && entries.get(setting.node)?.entry.repeat) return undefined;
    const value = setting.kind === 'assignment' ? locate(setting.target)?.value : undefined;
    if (!latest?.isFinal && !(latest && !isCall && Object.is(latest.fingerprint, value))) {
      const entry = this.#make(step, value);
      const fingerprint = isCall ? entry.repeat?.id : value;
      if (!latest || !isCall || latest.fingerprint !== fingerprint)
        latest = { entry, fingerprint, isFinal: setting.kind === 'load' || (isCall && isOnce) };
      entries.set(key, latest);
      if (entry.repeat) entries.set(setting.node, latest);
    }
    const { entry } = latest as { entry: PackageSetting };
    for (const root of step.roots) entry.roots.add(root);
    return { entry, isRepeatable: isCall && !isOnce };
  }

  #make(step: Step, value: unknown): PackageSetting {
    const { program, node, owner, isLikely } = step.setting;
    const site = program.siteOf(node);
    const warning = (reason: string) =>
      `The setting of ${owner.name} at ${formatSite(site)} does not reach the workers, because ${reason}. ` +
      'Make it there too, with the setup option: new Context({ setup: () => { ... } }).';
    const entry = { roots: new Set<string>(), isIndirect: step.node !== node || !step.statement };
    try {
      const repeat = capture(this.#repeater(step, value), { operator: `the setting of ${owner.name}`, site });
      return { ...entry, repeat, warning: isLikely ? warning('it failed there') : undefined };
    } catch (error) {
      const reason = error instanceof Unrepeatable ? error.reason : 'it holds a value that cannot be sent';
      return { ...entry, warning: isLikely ? warning(reason) : undefined };
    }
  }

  #repeater({ setting, program, statement }: Step, value: unknown): () => unknown {
    const { kind, target, owner, isLikely, node } = setting;
    if (kind === 'assignment') return assigning(setting, value);
    assertComputes(owner);
    if (kind === 'load') return holding(new Reference((locate(target) as { origin: Reference['origin'] }).origin));
    if (!statement) throw new Unrepeatable('it is not known whether it has run');
    const isAlone = program.parents.get(node) === statement || node === statement;
    if (!isLikely && !isAlone) throw new Unrepeatable('');
    const { progress } = this;
    const recipe = recipeFor(program, statement, { progress, anchors: () => progress.viewpoints, recipes: new Map() });
    // A call that works on the program's data is no setting.
    if (!isLikely && recipe.inputs.some((input) => !(input instanceof Reference))) throw new Unrepeatable('');
    return holding(recipe);
  }
}

function assertComputes(owner: PackageRef): void {
  if (!onlyComputes(owner))
    throw new Unrepeatable('that package may have outside effects, so its code is not run again');
}

/** Reviving the function does the work. */
function holding(value: unknown): () => unknown {
  const fn = () => value;
  ownFunctions.add(fn);
  return fn;
}

/** The property's present value is sent, so it does not matter how or when it was assigned. */
function assigning({ target, owner }: Setting, value: unknown): () => unknown {
  const key = target.path.at(-1) as string;
  const found = locate({ ...target, path: target.path.slice(0, -1) });
  if (!found || !isObject(found.value)) throw new Unrepeatable('its value cannot be read');
  if (!('value' in (Object.getOwnPropertyDescriptor(found.value, key) ?? {}))) assertComputes(owner);
  const holder = new Reference(found.origin);
  const fn = () => Reflect.set(holder, key, value);
  ownFunctions.add(fn);
  return fn;
}

/** Where a named function is used, in any module. Undefined if it has no name to go by, as for a method. */
function usesOfFunction(program: Program, fn: Node): { program: Program; node: Node }[] | undefined {
  const holder = program.ancestorsOf(fn).find(({ type }) => type !== 'SequenceExpression');
  const name = fn.type === 'FunctionDeclaration' ? fn.id : holder?.type === 'VariableDeclarator' && holder.id;
  const variable: Variable | undefined = name ? program.variableOf(name) : undefined;
  const isIt = (node: Node) => node === fn || (variable !== undefined && program.variableOf(node) === variable);
  const exported = [...exportsOf(program).named.values()].filter((it): it is Node => !('file' in it) && isIt(it));
  if (!variable && exported.length === 0) return undefined;
  const reads = (variable?.references ?? []).filter((it) => it.isRead() && !exported.includes(it.identifier));
  // tsx names each function by a call, and esbuild lists the exports in code that never runs.
  const isNaming = (node: Node) =>
    program
      .ancestorsOf(node)
      .slice(0, 4)
      .some((it, n) => isDeadCode(it) || (n === 0 && /^__name\(/.test(program.sourceOf(it))));
  return [
    ...reads.filter(({ identifier }) => !isNaming(identifier)).map(({ identifier }) => ({ program, node: identifier })),
    ...exported.flatMap((node) => usesElsewhere(program, node)),
  ];
}

/** Module by module, with what functions that are still running have done last. */
function inOrderOfRunning(steps: Step[]): Step[] {
  const files = new Set(steps.map(({ program }) => program)).size > 1 ? filesInOrderOfRunning() : [];
  const phaseOf = ({ setting, isOnce }: Step) => (setting.kind === 'load' || isOnce ? 0 : 1);
  const placeOf = ({ program }: Step) => files.indexOf(program.script.file);
  const startOf = ({ node }: Step) => (node.type === 'ImportDeclaration' ? -1 : node.start);
  return steps.toSorted((a, b) => phaseOf(a) - phaseOf(b) || placeOf(a) - placeOf(b) || startOf(a) - startOf(b));
}
