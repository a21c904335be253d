import { TRAVEL } from '@threadfold/closure';
import { Context } from './context.ts';

type Source = 'parallelize' | 'range' | 'textFile' | 'csvFile';

let shared: Context | undefined;

/** A context's method as a function, on a context that is made on first use and never needs stopping. */
function onDefaultContext<Name extends Source>(name: Name): Context[Name] {
  const source = (...args: unknown[]) => {
    shared ??= new Context();
    return Reflect.apply(shared[name], shared, args);
  };
  const refuse = () => ({ refuse: 'An RDD cannot be made inside a task. Use a join or sc.broadcast.' });
  return Object.defineProperty(source, TRAVEL, { value: refuse }) as Context[Name];
}

/** `sc.parallelize` on the default context. */
export const parallelize: Context['parallelize'] = onDefaultContext('parallelize');
/** `sc.range` on the default context. */
export const range: Context['range'] = onDefaultContext('range');
/** `sc.textFile` on the default context. */
export const textFile: Context['textFile'] = onDefaultContext('textFile');
/** `sc.csvFile` on the default context. */
export const csvFile: Context['csvFile'] = onDefaultContext('csvFile');
