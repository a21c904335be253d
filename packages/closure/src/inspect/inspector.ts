import type { Runtime, Session } from 'node:inspector';
import { ThreadfoldError } from '@threadfold/codec';
import { load, mainGlobal } from '../lazy.ts';
import type { AnyFunction } from '../values.ts';

export interface Scope {
  description: string;
  object: Record<string, unknown>;
}

export interface Location {
  scriptId: string;
  lineNumber: number;
  columnNumber: number;
}

/** What V8 knows about a function and JavaScript cannot ask. */
export interface Internals {
  /** Innermost first, ending with the global object. */
  scopes: Scope[];
  location?: Location;
  bound?: { target: AnyFunction; self: unknown; args: unknown[] };
  privateStatics: Map<string, unknown>;
}

const GROUP = 'threadfold';
/** Values pass between this code and the inspector through here, live and without being described. */
const holder: { value?: unknown } = {};
let session: Session | undefined;
let holderId: string | undefined;

/** An in-process session opens no port, and answers before `post` returns. */
export function inspectorSession(): Session {
  if (session) return session;
  const runtime = ['Bun', 'Deno'].find((name) => name in globalThis);
  if (runtime) {
    throw new ThreadfoldError(
      'UNSUPPORTED_RUNTIME',
      `${runtime} is not supported for a function that uses anything from outside itself, even a global such as Math: capturing that needs Node's inspector. Run the job with node, tsx or \`npx threadfold submit\`.`,
    );
  }
  session = new (load('node:inspector') as typeof import('node:inspector')).Session();
  session.connect();
  return session;
}

export function post<T>(method: string, params: object = {}): T {
  let outcome: { error: Error | null; result: unknown } | undefined;
  inspectorSession().post(method, params, (error, result) => {
    outcome = { error, result };
  });
  if (!outcome || outcome.error) throw outcome?.error ?? new Error(`The inspector did not answer ${method}`);
  return outcome.result as T;
}

/** Lets code that the inspector runs, in the main context or in a sandbox, see a value under this name. */
function showing<T>(value: unknown, ask: (name: string) => T): T {
  const name = '__threadfoldValue';
  for (const realm of [mainGlobal, globalThis]) Reflect.set(realm, name, value);
  try {
    return ask(name);
  } finally {
    for (const realm of [mainGlobal, globalThis]) Reflect.deleteProperty(realm, name);
  }
}

/** Evaluates an expression in which `$` is this value. */
export function evaluateWith(value: unknown, expression: string, options: object = {}): Runtime.RemoteObject {
  return showing(value, (name) => {
    const params = { expression: expression.replace('$', name), silent: true, ...options };
    return post<Runtime.EvaluateReturnType>('Runtime.evaluate', params).result;
  });
}

/** For a value of a paused frame, which may belong to another context than the holder. */
export function liveInFrame<T>(remote: Runtime.RemoteObject): T {
  const { objectId } = remote;
  if (!objectId) return live(remote);
  showing(holder, (name) =>
    post('Runtime.callFunctionOn', {
      objectId,
      functionDeclaration: `function () { 'use strict'; ${name}.value = this; }`,
    }),
  );
  return holder.value as T;
}

function callOnHolder(functionDeclaration: string, args: Runtime.CallArgument[] = []): Runtime.RemoteObject {
  holderId ??= evaluateWith(holder, '$').objectId;
  const params = { objectId: holderId, functionDeclaration, arguments: args, objectGroup: GROUP };
  return post<Runtime.CallFunctionOnReturnType>('Runtime.callFunctionOn', params).result;
}

export function remoteOf(value: unknown): Runtime.RemoteObject {
  holder.value = value;
  return callOnHolder('function () { return this.value; }');
}

/** Lets go afterwards of all that the inspector was shown. */
export function releasing<T>(ask: () => T): T {
  try {
    return ask();
  } finally {
    holder.value = undefined;
    post('Runtime.releaseObjectGroup', { objectGroup: GROUP });
  }
}

function live<T>(remote: Runtime.RemoteObject | undefined): T {
  const { objectId, value, unserializableValue } = remote ?? {};
  callOnHolder('function (value) { this.value = value; }', [{ objectId, value, unserializableValue }]);
  return holder.value as T;
}

interface Properties extends Runtime.GetPropertiesReturnType {
  privateProperties?: { name: string; value?: Runtime.RemoteObject }[];
}

function propertiesOf(value: object) {
  const { objectId } = remoteOf(value);
  const properties = post<Properties>('Runtime.getProperties', { objectId, ownProperties: true });
  return { ...properties, internal: new Map(properties.internalProperties?.map(({ name, value }) => [name, value])) };
}

export function internalsOf(fn: AnyFunction): Internals {
  return releasing(() => {
    const { internal, privateProperties } = propertiesOf(fn);
    const target = internal.get('[[TargetFunction]]');
    return {
      scopes: internal.has('[[Scopes]]') ? Array.from(live<Scope[]>(internal.get('[[Scopes]]'))) : [],
      location: internal.get('[[FunctionLocation]]')?.value,
      bound: target && {
        target: live(target),
        self: live(internal.get('[[BoundThis]]')),
        args: Array.from(live<unknown[]>(internal.get('[[BoundArgs]]'))),
      },
      privateStatics: new Map(privateProperties?.map(({ name, value }) => [name, live(value)])),
    };
  });
}

export function privateFieldsOf(instance: object): [string, unknown][] {
  return releasing(() =>
    (propertiesOf(instance).privateProperties ?? []).flatMap(({ name, value }) =>
      value ? [[name, live(value)] as [string, unknown]] : [],
    ),
  );
}

/** The keys of a WeakMap, or the members of a WeakSet. */
export function weakKeysOf(collection: object): object[] {
  const entries = releasing(() =>
    live<{ key?: object; value: object }[]>(propertiesOf(collection).internal.get('[[Entries]]')),
  );
  return Array.from(entries ?? [], (entry) => entry.key ?? entry.value);
}

/** The scopes of a function, without the global one. */
export function scopeObjectsOf({ scopes }: Internals): Scope['object'][] {
  return scopes.slice(0, -1).map(({ object }) => object);
}

export function valueIn(scopes: Scope['object'][], name: string): unknown {
  try {
    return scopes.find((object) => Object.hasOwn(object, name))?.[name];
  } catch {
    // It is not initialized yet.
    return undefined;
  }
}
