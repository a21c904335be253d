import type { Node } from './format.ts';

type SymbolNode = Extract<Node, { kind: 'symbol' }>;

const keys = new WeakMap<symbol, string>();
const revived = new Map<string, WeakRef<symbol>>();
const forget = new FinalizationRegistry<string>((key) => {
  if (!revived.get(key)?.deref()) revived.delete(key);
});
let count = 0;

export function describeSymbol(symbol: symbol): SymbolNode {
  const { description } = symbol;
  const registered = Symbol.keyFor(symbol);
  if (registered !== undefined) return { kind: 'symbol', scope: 'registry', key: registered };
  const name = description?.replace(/^Symbol\./, '') ?? '';
  if (Reflect.get(Symbol, name) === symbol) return { kind: 'symbol', scope: 'well-known', key: name };
  const key = keys.get(symbol) ?? `${count++}:${description}`;
  keys.set(symbol, key);
  return { kind: 'symbol', scope: 'unique', key, description };
}

/** A unique symbol becomes one symbol on each worker, however many closures hold it. */
export function symbolFrom({ scope, key, description }: SymbolNode): symbol {
  if (scope === 'registry') return Symbol.for(key);
  if (scope === 'well-known') return Reflect.get(Symbol, key);
  let symbol = revived.get(key)?.deref();
  if (!symbol) {
    symbol = Symbol(description);
    revived.set(key, new WeakRef(symbol));
    forget.register(symbol, key);
  }
  return symbol;
}
