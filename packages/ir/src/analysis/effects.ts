import { type Captured, isComputingGlobal } from '@threadfold/closure';
import { type Expr, nameOf, nodesIn, operandsOf, resultOf } from '../expression.ts';
import { type Lowered, lower, OWN_NAME } from '../lowering/index.ts';
import { mayMutate, mutatesReceiver } from './mutators.ts';

/** What calling a closure may do, apart from giving a result. It covers every function that the closure captures. */
export interface Effects {
  /** Running a task again gives the same results, and does nothing outside the task. */
  isRepeatable: boolean;
  /** It is repeatable, and no call depends on an earlier one, so it may be called on fewer records or in any order. */
  isPure: boolean;
  /** It reads the clock or a random number. */
  isVolatile: boolean;
  /** Its own code keeps state between calls. */
  keepsState: boolean;
  /** It keeps state, prints, or calls code that may: two copies of it cannot share one stream of records. */
  mayKeepState: boolean;
  /** It leaves nothing behind on its thread, so any call may run on another one. Unlike a pure closure, it may be volatile. */
  isStateless: boolean;
  /** It may change an object that it did not create, such as its argument. */
  mayMutate: boolean;
}

/** Node's modules and globals that keep no state between calls, although they may do I/O or be volatile. */
const STATELESS_MODULES = new Set(
  'assert buffer crypto net os path querystring url util worker_threads zlib'.split(' '),
);
const STATELESS_GLOBALS = new Set(
  'crypto performance process atob btoa TextEncoder TextDecoder escape unescape'.split(' '),
);

const known = new WeakMap<Captured, Effects>();

export function effectsOf(captured: Captured): Effects {
  if (!known.has(captured)) known.set(captured, summarize(captured));
  return known.get(captured) as Effects;
}

function summarize({ inventory, handles }: Captured): Effects {
  const functions = inventory.functions.map(({ source, variables, isRoot }) => {
    const facts = factsOf(lower(source));
    return { ...facts, isRoot, globals: [...facts.freeNames].filter((name) => !variables.includes(name)) };
  });
  const any = (test: (fn: (typeof functions)[number]) => unknown) => functions.some(test);
  const { references, patternFlags, hasPerWorkerValue } = inventory;
  const globals = [
    ...functions.flatMap((fn) => fn.globals),
    ...references.flatMap(({ from, path }) => (from === 'global' ? [path[0]] : [])),
  ];

  const isVolatile =
    any((fn) => fn.formatsNow || fn.globals.some((name) => fn.volatileGlobals.has(name))) ||
    references.some(({ from, path }) => from === 'global' && isVolatileMember(path[0], path[1]));
  const callsUnknownCode =
    inventory.hasUnknownCode || any((fn) => fn.isUnknown) || references.some(({ from }) => from === 'package');
  const modules = references.flatMap((origin) => (origin.from === 'builtin' ? [origin.name] : []));
  const reachesOut = callsUnknownCode || hasPerWorkerValue || modules.length > 0 || !globals.every(isComputingGlobal);
  const callsStatefulCode =
    callsUnknownCode ||
    !modules.every((name) => STATELESS_MODULES.has(name.replace('node:', '').split('/')[0])) ||
    !globals.every((name) => isComputingGlobal(name) || STATELESS_GLOBALS.has(name));

  // The arguments of the root function are records, while those of a helper may be captured objects.
  const mutatesOthers =
    any((fn) => fn.mutates === 'any' || (fn.mutates === 'arguments' && !fn.isRoot)) ||
    references.some(({ path }) => mayMutate(path.at(-1) ?? ''));
  const holdsData = inventory.holdsData || any((fn) => fn.hasOwnProperties);
  const mutatesCaptured =
    (mutatesOthers && holdsData) ||
    (inventory.holdsInstances && any((fn) => fn.callsComputedMethod)) ||
    patternFlags.includes('y') ||
    (patternFlags.includes('g') && any((fn) => fn.movesPattern));
  const writesOuter = any((fn) => fn.assignsOuter || fn.mutatesOuter);
  const addsToAccumulator = handles.some(({ kind }) => kind !== 'broadcast');

  const isRepeatable = !reachesOut && !isVolatile;
  const isStateful = mutatesCaptured || addsToAccumulator || (inventory.holdsData && any((fn) => fn.assignsOuter));
  const prints = any((fn) => fn.prints) || references.some(({ path }) => path.some(isOutputStream));
  const mayKeepState = callsStatefulCode || prints || writesOuter || mutatesCaptured;
  return {
    isRepeatable,
    isPure: isRepeatable && !isStateful,
    isVolatile,
    // A `perWorker` value is meant to differ between workers.
    keepsState: mutatesCaptured || (writesOuter && !hasPerWorkerValue),
    mayKeepState,
    // An iterator may change an object that it has yielded, so its items cannot be buffered on their way to another thread.
    isStateless: !mayKeepState && !isStateful && !hasPerWorkerValue && !any((fn) => fn.maySuspend),
    mayMutate: callsStatefulCode || mutatesOthers || any((fn) => fn.mutates !== 'none') || hasPerWorkerValue,
  };
}

/** What the IR of one function shows, whatever it captures. */
class Facts {
  isUnknown = false;
  readonly freeNames = new Set<string>();
  /** `Math` or `Date`, if it is used in a way that may give a random number or the time. */
  readonly volatileGlobals = new Set<string>();
  /** Whether it calls an `Intl` formatter without a date. */
  formatsNow = false;
  /** Beyond the objects that a call creates: none, only its own arguments, or any. */
  mutates: 'none' | 'arguments' | 'any' = 'none';
  assignsOuter = false;
  mutatesOuter = false;
  /** Whether the function or class itself can hold state, as in `function next() { return next.count++; }`. */
  hasOwnProperties = false;
  callsComputedMethod = false;
  /** Whether it calls a method that moves a regular expression's `lastIndex`. */
  movesPattern = false;
  prints = false;
  /** Whether it has a generator or an async function, or mentions `Symbol.iterator`. */
  maySuspend = false;
}

const knownFacts = new WeakMap<Lowered, Facts>();

function factsOf(lowered: Lowered | undefined): Facts {
  if (!lowered) return Object.assign(new Facts(), { isUnknown: true });
  if (!knownFacts.has(lowered)) knownFacts.set(lowered, collectFacts(lowered.root));
  return knownFacts.get(lowered) as Facts;
}

function collectFacts(root: Expr): Facts {
  const facts = new Facts();
  const noteMutation = (target: Expr) => {
    if (isNewObject(target)) return;
    const isArgument = root.kind === 'lambda' && root.parameters.some((each) => each === resultOf(target));
    if (facts.mutates !== 'any') facts.mutates = isArgument ? 'arguments' : 'any';
    const base = baseOf(target);
    facts.mutatesOuter ||= base.kind === 'free' && base.name !== 'this' && base !== OWN_NAME;
  };
  for (const node of nodesIn(root)) {
    for (const operand of operandsOf(node))
      if (operand.kind === 'free' && isVolatileUse(operand, node)) facts.volatileGlobals.add(operand.name);
    if (node.kind === 'free' && node !== OWN_NAME && node.name !== 'this') facts.freeNames.add(node.name);
    if (node.kind === 'opaque') facts.hasOwnProperties ||= node.reason === 'class with statics';
    if (node.kind === 'opaque') facts.maySuspend ||= node.reason === 'async';
    if (node.kind === 'store' && !node.key) facts.assignsOuter ||= node.object.kind === 'free';
    else if (node.kind === 'store') noteMutation(node.object);
    if (node.kind !== 'get' && node.kind !== 'method' && node.kind !== 'store') continue;

    const name = nameOf(node.key) ?? '';
    facts.hasOwnProperties ||= node.object === OWN_NAME;
    facts.prints ||= isOutputStream(name);
    facts.maySuspend ||= name === 'iterator';
    facts.movesPattern ||= name === 'test' || name === 'exec';
    if (node.kind === 'method') {
      facts.callsComputedMethod ||= node.key.kind !== 'constant' && node.key.kind !== 'opaque';
      facts.formatsNow ||= (name === 'format' || name === 'formatToParts') && node.args.length === 0;
    }
    if (node.kind === 'method' && mutatesReceiver(name)) noteMutation(node.object);
    else if (node.kind !== 'store' && mayMutate(name)) facts.mutates = 'any';
  }
  return facts;
}

const isOutputStream = (name: string) => name === 'stdout' || name === 'stderr';

/** Without a member, the whole object is handed on, and the receiver may use any member. */
function isVolatileMember(global: string, member: string | undefined): boolean {
  if (global !== 'Math' && global !== 'Date') return false;
  return member === undefined || member === 'random' || member === 'now' || member === 'call' || member === 'apply';
}

function isVolatileUse(global: Extract<Expr, { kind: 'free' }>, user: Expr): boolean {
  const isOnlyReceiver = operandsOf(user).lastIndexOf(global) === 0;
  if ((user.kind === 'get' || user.kind === 'method') && isOnlyReceiver)
    return isVolatileMember(global.name, nameOf(user.key));
  if (user.kind === 'new' && isOnlyReceiver && user.args.some(({ kind }) => kind !== 'spread')) return false;
  if (user.kind === 'binary' && user.operator === 'instanceof') return false;
  return isVolatileMember(global.name, undefined);
}

function baseOf(expr: Expr): Expr {
  const result = resultOf(expr);
  return result.kind === 'get' ? baseOf(result.object) : result;
}

const NEW_INSTANCES = new Set(['Array', 'Date', 'Map', 'Set']);
const NEW_RESULTS = new Set('split map filter concat flat flatMap keys values entries fromEntries toSorted'.split(' '));

/** Whether the value is an object that this call has created. */
function isNewObject(expr: Expr, seen = new Set<Expr>()): boolean {
  const node = resultOf(expr);
  if (seen.has(node)) return true;
  seen.add(node);
  switch (node.kind) {
    case 'object':
    case 'array':
      return true;
    case 'parameter':
      return node.isNewObject === true;
    case 'new':
      return node.callee.kind === 'free' && NEW_INSTANCES.has(node.callee.name);
    case 'method':
      return NEW_RESULTS.has(nameOf(node.key) ?? '');
    case 'conditional':
      return isNewObject(node.yes, seen) && isNewObject(node.no, seen);
    case 'variable':
      return node.values.length > 0 && node.values.every((value) => isNewObject(value, seen));
    default:
      return false;
  }
}

/** Whether a function has an object literal with a getter or a setter. */
export function definesAccessor(source: string): boolean {
  const root = lower(source)?.root;
  return root !== undefined && [...nodesIn(root)].some((node) => node.kind === 'opaque' && node.reason === 'accessor');
}
