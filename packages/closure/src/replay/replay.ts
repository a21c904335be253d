import { types } from 'node:util';
import type { Import, Located } from '../analysis/imports.ts';
import { type CallSite, formatSite } from '../inspect/call-site.ts';
import { packageOf } from '../inspect/paths.ts';
import { isSandboxed } from '../lazy.ts';
import { loadedExportsOf } from '../packages/loaded-exports.ts';
import { type Origin, packageOrigin } from '../packages/origins.ts';
import { isObject } from '../values.ts';
import type { Warning } from '../warnings.ts';

/** Code of the user's that a worker runs again, to make a setting or a value that cannot be copied. */
export class Replay {
  /** A function of the sandbox's `doubt` and `probe`, and of the inputs. */
  code = '';
  /** By parameter name: plain data, references and other replays. */
  readonly inputs = new Map<string, unknown>();
  /** The statements that use a package, with its folder. Code in a function is not eager. */
  readonly packageReads: (Located & { root: string; isEager: boolean })[] = [];
  /** The statements and declarations that it runs, those of its inputs included. */
  readonly statements: Located[] = [];
  /** False if the program may yet change something that it uses. */
  isFinal = true;
  /** The subject of warnings about a constant. Those about a setting are worded by its init hook. */
  warning: Warning | undefined;

  constructor(readonly site: CallSite) {}

  /** Those of its inputs included. */
  get references(): Reference[] {
    return [...this.inputs.values()].flatMap((it) =>
      it instanceof Replay ? it.references : it instanceof Reference ? it : [],
    );
  }
}

/** Stands for a value that a worker finds for itself. `guard` says how it is blocked while code is replayed. */
export class Reference {
  constructor(
    readonly origin: Origin,
    readonly guard?: 'effect' | 'console',
  ) {}
}

/** Why some code cannot be run again, as the end of a sentence. */
export class Unrepeatable {
  constructor(readonly reason: string) {}
}

/** Such as "`load()` at job.js:3:9". Code that is long, or that a compiler has rewritten, is not quoted. */
export function describe({ program, node }: Located): string {
  const source = program.sourceOf(node);
  const isReadable = source.length <= 40 && !/\n|import_|__v|_\d\b/.test(source);
  return `${isReadable ? `\`${source}\`` : 'the code'} at ${formatSite(program.siteOf(node))}`;
}

export const refusal = (at: Located, problem: string) => new Unrepeatable(`${describe(at)} ${problem}`);

/** Where a package's or Node's value is, and what it is on the driver. Undefined for any other import. */
export function locate({ file, path: written, style }: Import): { origin: Origin; value: unknown } | undefined {
  const isDefault = written[0] === 'default' && style !== 'require';
  if (file.startsWith('node:'))
    return { origin: { from: 'builtin', name: file, path: written.slice(isDefault ? 1 : 0) }, value: undefined };
  const owner = packageOf(file);
  if (!owner) return undefined;
  const { exports, isModule } = loadedExportsOf(file);
  const hasDefault = isModule || (style === 'interop' && Object(exports).__esModule);
  // `threadfold submit` lets the use of a default import decide what it is.
  const isInner = Object(exports).__esModule && written.length > 1 && !(written[1] in Object(exports));
  const path = written.slice(isDefault && !hasDefault && !isInner ? 1 : 0);
  const value = path.reduce(
    (holder: unknown, key) => (isObject(holder) ? Reflect.get(holder, key) : undefined),
    exports,
  );
  return { origin: { ...packageOrigin(file, owner, isModule ? 'import' : 'require'), path }, value };
}

/** Whether a value is complete as soon as V8 has copied it. `seen` collects the objects in it. */
export function isPlainData(value: unknown, seen = new Set<object>()): boolean {
  if (!isObject(value)) return typeof value !== 'symbol';
  if (seen.has(value)) return true;
  seen.add(value);
  if (types.isProxy(value) || typeof value === 'function') return false;
  const prototype = Object.getPrototypeOf(value);
  const plain = [Object, Array, Date, RegExp, Map, Set];
  const isPlain = (type: (typeof plain)[number]) =>
    type.prototype === prototype || (isSandboxed && prototype.constructor?.name === type.name);
  if (prototype && !plain.some(isPlain)) return false;
  const properties = Object.values(Object.getOwnPropertyDescriptors(value));
  const items = types.isMap(value) || types.isSet(value) ? [...value] : [];
  return (
    properties.every((it) => 'value' in it && isPlainData(it.value, seen)) && items.every((it) => isPlainData(it, seen))
  );
}
