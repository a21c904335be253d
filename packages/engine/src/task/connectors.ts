import type { JsonColumnParser } from '@threadfold/codec';
import type { Connector } from '../connector.ts';

const registered = new Map<string, Connector>();

/** A worker's entry point calls this before it runs a task. */
export function registerConnectors(connectors: Record<string, Connector>): void {
  for (const [name, connector] of Object.entries(connectors)) registered.set(name, connector);
}

/** The connector of this name, which must have the member that a plan needs. */
export function connectorWith<Member extends keyof Connector>(
  member: Member,
  name: string,
): Connector & Required<Pick<Connector, Member>> {
  const connector = registered.get(name);
  if (!connector?.[member]) throw new Error(`This worker has no connector named ${name} with a member ${member}.`);
  return connector as Connector & Required<Pick<Connector, Member>>;
}

export function connectorFunction(name: string): (...args: never[]) => unknown {
  for (const { functions } of registered.values()) if (functions?.[name]) return functions[name];
  throw new Error(`This worker has no builtin named ${name}.`);
}

export function newJsonParser(): JsonColumnParser | undefined {
  return [...registered.values()].find(({ jsonParser }) => jsonParser)?.jsonParser?.();
}
