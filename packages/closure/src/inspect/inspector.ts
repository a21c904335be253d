import type { Runtime, Session } from 'node:inspector';
import { load } from '../lazy.ts';
import type { AnyFunction } from '../values.ts';

export interface Scope {
  description: string;
  object: Record<string, unknown>;
}

/** What V8 knows about a function and JavaScript cannot ask. */
export interface Internals {
  /** Innermost first, ending with the global object. */
  scopes: Scope[];
  location?: { scriptId: string; lineNumber: number; columnNumber: number };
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

function callOnHolder(functionDeclaration: string, args: Runtime.CallArgument[] = []): Runtime.RemoteObject {
  if (!holderId) {
    const key = '__threadfoldHolder';
    Reflect.set(globalThis, key, holder);
    holderId = post<Runtime.EvaluateReturnType>('Runtime.evaluate', { expression: key }).result.objectId;
    Reflect.deleteProperty(globalThis, key);
  }
  const params = { objectId: holderId, functionDeclaration, arguments: args, objectGroup: GROUP };
  return post<Runtime.CallFunctionOnReturnType>('Runtime.callFunctionOn', params).result;
}

function live<T>(remote: Runtime.RemoteObject | undefined): T {
  const { objectId, value, unserializableValue } = remote ?? {};
  callOnHolder('function (value) { this.value = value; }', [{ objectId, value, unserializableValue }]);
  return holder.value as T;
}

interface Properties extends Runtime.GetPropertiesReturnType {
  privateProperties?: { name: string; value?: Runtime.RemoteObject }[];
}

export function internalsOf(fn: AnyFunction): Internals {
  holder.value = fn;
  try {
    const { objectId } = callOnHolder('function () { return this.value; }');
    const properties = post<Properties>('Runtime.getProperties', { objectId, ownProperties: true });
    const internal = new Map(properties.internalProperties?.map(({ name, value }) => [name, value]));
    const target = internal.get('[[TargetFunction]]');
    return {
      scopes: internal.has('[[Scopes]]') ? Array.from(live<Scope[]>(internal.get('[[Scopes]]'))) : [],
      location: internal.get('[[FunctionLocation]]')?.value,
      bound: target && {
        target: live(target),
        self: live(internal.get('[[BoundThis]]')),
        args: Array.from(live<unknown[]>(internal.get('[[BoundArgs]]'))),
      },
      privateStatics: new Map(properties.privateProperties?.map(({ name, value }) => [name, live(value)])),
    };
  } finally {
    holder.value = undefined;
    post('Runtime.releaseObjectGroup', { objectGroup: GROUP });
  }
}
