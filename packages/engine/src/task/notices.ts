import type { CurrencySign, LineAboveHeader, ScanContext } from '@threadfold/codec';
import type { KeyType } from './key-types.ts';

export const MOST_EXAMPLES = 10;

/** What a task noticed in its data, for the driver to put together. */
export interface Notices {
  /** By topic. */
  warnings: Map<string, string>;
  aboveHeader: { count: number; examples: LineAboveHeader[] };
  currencies: CurrencySign[];
  keys: KeyType[];
}

export const noNotices = (): Notices => ({
  warnings: new Map(),
  aboveHeader: { count: 0, examples: [] },
  currencies: [],
  keys: [],
});

/** Adds what a helper task has noticed. Lines above a header are left out, since a stolen split never starts a file of text. */
export function addNotices(total: Notices, { warnings, currencies, keys }: Notices): void {
  for (const [topic, message] of warnings) if (!total.warnings.has(topic)) total.warnings.set(topic, message);
  total.currencies.push(...currencies);
  total.keys.push(...keys);
}

export function listenersFor({
  warnings,
  aboveHeader,
  currencies,
}: Notices): Pick<ScanContext, 'warn' | 'onAboveHeader' | 'onCurrency'> {
  return {
    warn: (topic, message) => warnings.has(topic) || warnings.set(topic, message),
    onAboveHeader: (line) => aboveHeader.count++ < MOST_EXAMPLES && aboveHeader.examples.push(line),
    onCurrency(found) {
      const isSame = ({ source, column, sign }: CurrencySign) =>
        source === found.source && column === found.column && sign === found.sign;
      if (!currencies.some(isSame)) currencies.push(found);
    },
  };
}
