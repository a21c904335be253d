import { pythonEnv } from '../../../../scripts/python-env.js';
import { pythonProcess } from '../support/python-process.js';

/** Starts PySpark on loopback, and gives a function that has it evaluate a Python expression. */
export function pyspark() {
  const { python } = pythonEnv('pyspark', ['pyspark==4.1.4']);
  const ask = pythonProcess(python, new URL('oracle.py', import.meta.url), {
    whenEnded: 'PySpark ended. It needs Java 17 or later.',
  });
  return (expression, inputs = {}) => ask({ expression, inputs });
}

/** One of threadfold's results in the form in which PySpark's arrive. */
export async function plain(result) {
  const value = await result;
  if (value?.collect) return plain(value.collect());
  if (typeof value === 'number') return Number.isFinite(value) ? value + 0 : String(value);
  if (typeof value !== 'object' || value === null) return value ?? null;
  if ('stdev' in value) return plain([value.count, value.mean, value.variance, value.min, value.max]);
  if ('edges' in value) return plain([value.edges, value.counts]);
  if (!(Symbol.asyncIterator in value)) return Promise.all(Array.from(value, plain));
  const items = [];
  for await (const item of value) items.push(item);
  return plain(items);
}
