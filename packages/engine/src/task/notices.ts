import { type Column, isTyped, show, valueAt } from '@threadfold/codec';
import type { LineAboveHeader, ReadEnvironment } from '@threadfold/io';
import { describeOrigin } from '../failure.ts';
import type { Origin } from '../plan.ts';

export const MOST_EXAMPLES = 10;
/** Of a side's first batch, whose keys need not all be of one type. */
const KEYS_LOOKED_AT = 64;

type Currency = Parameters<ReadEnvironment['onCurrency']>[0];

/** What a task noticed in its data, for the driver to put together. */
export interface Notices {
  /** By topic. */
  warnings: Map<string, string>;
  aboveHeader: { count: number; examples: LineAboveHeader[] };
  currencies: Currency[];
  /** The types of key that reached each side of a join, with a key of each. */
  keys: { join: string; side: number | 'filtered'; type: string; example: string }[];
}

export const noNotices = (): Notices => ({
  warnings: new Map(),
  aboveHeader: { count: 0, examples: [] },
  currencies: [],
  keys: [],
});

export function listenersFor({
  warnings,
  aboveHeader,
  currencies,
}: Notices): Pick<ReadEnvironment, 'warn' | 'onAboveHeader' | 'onCurrency'> {
  return {
    warn: (topic, message) => warnings.has(topic) || warnings.set(topic, message),
    onAboveHeader: (line) => aboveHeader.count++ < MOST_EXAMPLES && aboveHeader.examples.push(line),
    onCurrency(found) {
      const isSame = ({ source, column, sign }: Currency) =>
        source === found.source && column === found.column && sign === found.sign;
      if (!currencies.some(isSame)) currencies.push(found);
    },
  };
}

/** Makes the function that is shown the keys of one side's batches, until it has seen a type. */
export function keyWatcher(
  notices: Notices,
  origin: Origin,
  side: number | 'filtered',
): (keys: Column, length: number) => void {
  const types = new Set<string>();
  return (keys, length) => {
    if (types.size > 0) return;
    const isUniform = ArrayBuffer.isView(keys) || (isTyped(keys) && keys.type !== 'nullable' && keys.type !== 'parts');
    for (let row = 0; row < Math.min(length, isUniform ? 1 : KEYS_LOOKED_AT); row++) {
      const key = valueAt(keys, row);
      const type = typeOfKey(key);
      if (type === undefined || types.has(type)) continue;
      types.add(type);
      notices.keys.push({ join: describeOrigin(origin), side, type, example: show(key) });
    }
  };
}

/** Undefined if a null hides some of it. */
function typeOfKey(key: unknown, depth = 0): string | undefined {
  if (key === null || key === undefined) return undefined;
  if (typeof key !== 'object') return typeof key;
  if (key instanceof Date) return 'Date';
  if (depth === 2 || ArrayBuffer.isView(key)) return 'object';
  const parts = Object.entries(key).map(([name, part]) => [name, typeOfKey(part, depth + 1)]);
  if (parts.some(([, type]) => type === undefined)) return undefined;
  return Array.isArray(key)
    ? `[${parts.map(([, type]) => type).join(', ')}]`
    : `{ ${parts
        .map((part) => part.join(': '))
        .sort()
        .join(', ')} }`;
}
