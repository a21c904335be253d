import { invalidArgument, milliseconds, misuse, type Origin } from '@threadfold/engine';
import { toJson } from '@threadfold/io';
import { optionsOf, text } from '@threadfold/stream';
import { checkNode } from './client.ts';
import type { KafkaConnection, SchemaRegistryOptions } from './types.ts';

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

/** How to reach a schema registry. Its headers may hold secrets, so they are never shown. */
export interface RegistryAccess {
  url: string;
  headers: Record<string, string>;
  retryFor: number;
}

/** Undefined unless the options ask for Avro. */
export function registryAccessOf(
  given: SchemaRegistryOptions | undefined,
  usesAvro: boolean,
  { retryFor }: Access,
  origin: Origin,
): RegistryAccess | undefined {
  if (!usesAvro) return undefined;
  const address = String(given?.url);
  if (!/^https?:\/\//.test(address) || !URL.canParse(address))
    throw misuse(origin, "Avro needs a registry, as in { schemaRegistry: { url: 'http://localhost:8081' } }.");
  const url = new URL(address);
  const {
    username = decodeURIComponent(url.username),
    password = decodeURIComponent(url.password),
    headers,
  } = optionsOf(given, ['url', 'username', 'password', 'headers'], origin);
  const login = username && { authorization: `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}` };
  try {
    const checked = Object.fromEntries(new Headers({ ...login, ...headers }));
    return { url: url.origin + url.pathname.replace(/\/+$/, ''), headers: checked, retryFor };
  } catch {
    throw misuse(origin, 'schemaRegistry.headers must be names and values that HTTP allows.');
  }
}

/** Options that have a meaning only beside another would otherwise be ignored without a word. */
export function checkUnused(options: Record<string, unknown>, isUsed: boolean, needs: string, origin: Origin): void {
  const name = Object.keys(options).find((each) => options[each] !== undefined);
  if (name && !isUsed) throw misuse(origin, `the option ${name} needs ${needs}.`);
}

/** A string is the schema's JSON, or else the name of a primitive type. */
export function schemaTextOf(schema: unknown, name: string, origin: Origin): string | undefined {
  if (schema === undefined) return undefined;
  if (typeof schema === 'string') return /^\w+$/.test(schema) ? JSON.stringify(schema) : schema;
  if (typeof schema === 'object' && schema !== null) return toJson(schema);
  throw invalidArgument(origin, name, 'an Avro schema, as an object or as JSON', schema);
}
