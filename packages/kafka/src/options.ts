import { invalidArgument, milliseconds, misuse, type Origin } from '@threadfold/engine';
import { text } from '@threadfold/stream';
import { checkNode } from './client.ts';
import type { KafkaConnection } from './types.ts';

export const CONNECTION_OPTIONS = ['brokers', 'tls', 'sasl', 'clientId', 'retryFor'] as const;

/** How to reach a cluster. It may hold secrets, so it is never shown. */
export interface Access {
  brokers: string[];
  clientId: string;
  tls: object | undefined;
  sasl: object | undefined;
  retryFor: number;
}

export function accessOf(options: Partial<KafkaConnection>, origin: Origin): Access {
  const { tls, sasl, clientId = 'threadfold', retryFor = '2m' } = options;
  const brokers =
    typeof options.brokers === 'string' ? options.brokers.split(',').map((each) => each.trim()) : options.brokers;
  const isAddress = (each: unknown) => typeof each === 'string' && /^[^\s/@]+$/.test(each);
  if (!Array.isArray(brokers) || brokers.length === 0 || !brokers.every(isAddress))
    throw misuse(origin, "brokers must be a list of addresses such as ['localhost:9092'], with no scheme or user.");
  if (!['undefined', 'boolean', 'object'].includes(typeof tls))
    throw misuse(origin, 'tls must be true, or the options of tls.connect.');
  if (sasl !== undefined && typeof sasl?.mechanism !== 'string')
    throw misuse(origin, "sasl must be an object such as { mechanism: 'PLAIN', username, password }.");
  checkNode();
  return {
    brokers,
    clientId: text(clientId, 'clientId', origin),
    tls: tls === true ? {} : tls || undefined,
    sasl,
    retryFor: milliseconds(retryFor, 0, 'retryFor', origin),
  };
}

/** The first choice is the default. */
export function oneOf<const Choice>(value: unknown, choices: Choice[], name: string, origin: Origin): Choice {
  if (value === undefined || choices.includes(value as Choice)) return (value as Choice) ?? choices[0];
  throw invalidArgument(origin, name, choices.flatMap((each) => (each ? `'${each}'` : [])).join(' or '), value);
}

export function checkFunctions(options: Record<string, unknown>, origin: Origin): void {
  for (const [name, value] of Object.entries(options))
    if (value !== undefined && typeof value !== 'function') throw invalidArgument(origin, name, 'a function', value);
}
