import { Lru, ThreadfoldError } from '@threadfold/codec';
import { type CallSite, formatSite, isOwnFile } from '../inspect/call-site.ts';
import { internalsOf } from '../inspect/inspector.ts';
import { scriptOf } from '../inspect/scripts.ts';
import { type AnyFunction, nameOf } from '../values.ts';

/** The call that handed a value over. */
export interface Handover {
  operator: string;
  site: CallSite | undefined;
}

/** How a value was reached from the one handed over, kept for messages. */
export type Trail =
  undefined | { from: Trail; variable: string; of: AnyFunction } | { from: Trail; key: unknown; variable?: undefined };

/** Such as `'config.db' (used by connect)`. */
function describe(trail: Trail): string {
  let path = '';
  let step = trail;
  for (; step && step.variable === undefined; step = step.from) {
    const { key } = step as { key: unknown };
    const plain = typeof key === 'string' && /^[\w$#]+$/.test(key);
    const text = typeof key === 'string' ? JSON.stringify(key) : Object(key) === key ? '...' : String(key);
    if (path.length < 200) path = (plain ? `.${key}` : `[${text}]`) + path;
  }
  if (!step || !('of' in step)) return path ? `its part '${path.replace(/^\./, '')}'` : 'it';
  let outermost = step;
  let member = '';
  for (let inner: Trail = step; inner?.from; inner = inner.from) {
    if (inner.from.variable === undefined) continue;
    outermost = inner.from;
    member = 'key' in inner && typeof inner.key === 'string' ? `.${inner.key}` : '';
  }
  const entry = written(outermost.variable + member).split('.')[0];
  const user = step.from && nameOf(step.of);
  const notes = [user && `used by ${user}`, outermost !== step && entry !== user && `reached through '${entry}'`];
  const note = notes.filter(Boolean).join(', ');
  return `'${written(step.variable + path)}'${note && ` (${note})`}`;
}

/** Compilers rename an imported `x` to something like `import_lib.x`. */
function written(name: string): string {
  return name.replace(/^(__vite_ssr_import_\d+__|__vi_import_\d+__|import_\w+)\./, '');
}

const place = ({ operator, site }: Handover) => (site ? `${operator} at ${formatSite(site)}` : operator);

export function notSerializable(handover: Handover, trail: Trail, problem: string, fix: string): ThreadfoldError {
  const message = `What was passed to ${place(handover)} cannot be sent to workers: ${describe(trail)} ${problem}. ${fix}`;
  return new ThreadfoldError('NOT_SERIALIZABLE', message);
}

export function capturedAssignment(handover: Handover, trail: Trail): ThreadfoldError {
  return new ThreadfoldError(
    'CAPTURED_ASSIGNMENT',
    `The function passed to ${place(handover)} assigns to the outer variable ${describe(trail)}. ` +
      'Each worker has its own copy, so the change would be lost. Use an accumulator (sc.accumulator) or an action ' +
      'such as reduce, or declare the variable inside the function.',
  );
}

const warned = new Lru<string, true>(4096);

export function warnOfMutation(handover: Handover, trail: Trail, expression: string): void {
  // Without a place, this is a class being captured again, which has been warned about.
  if (!handover.site) return;
  const brief = expression.length > 60 || expression.includes('\n') ? '' : ` with \`${expression}\``;
  const message =
    `threadfold: warning: the function passed to ${place(handover)} changes ${describe(trail)}${brief}, but that is ` +
    'a copy on each worker and the original stays as it is. To get results back, use collect or an accumulator.\n';
  if (warned.get(message)) return;
  warned.set(message, true);
  process.stderr.write(message);
}

/** If a trail ends inside threadfold's own functions, the user's variable that leads there, such as `parallelize`. */
export function apiUseIn(trail: Trail): Trail {
  let entry: Trail;
  for (let step = trail; step; step = step.from) {
    if (step.variable === undefined) continue;
    const { location } = internalsOf(step.of);
    if (!location || !isOwnFile(scriptOf(location.scriptId)?.file ?? '')) return entry?.variable ? entry : undefined;
    entry = step.from;
  }
  return undefined;
}

export function isInFunction(trail: Trail): boolean {
  for (let step = trail; step; step = step.from) if (step.variable !== undefined) return true;
  return false;
}
