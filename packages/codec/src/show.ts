import { inspect } from 'node:util';

const LONGEST = 200;

/** A value on one short line, for messages. */
export function show(value: unknown): string {
  const text = inspect(value, {
    depth: 3,
    breakLength: Infinity,
    compact: true,
    maxArrayLength: 8,
    maxStringLength: 80,
  });
  return text.length > LONGEST ? `${text.slice(0, LONGEST)}…` : text;
}
