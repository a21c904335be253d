// Values that one task of a stage builds for all of them, such as the hash table of a broadcast join. The driver elects
// the builder and keeps the others waiting. The builder copies the value's typed arrays into the arena, and a message
// that holds views on the arena then shares those arrays instead of copying them.
//
// The values that are built from a cached partition are kept for later stages too, for as long as that partition is.

import { aligned } from '@threadfold/codec';
import type { BlockRead } from '@threadfold/engine';
import { type Arena, PAGE_BYTES } from './arena.ts';
import type { BuildClaim, DriverControl } from './protocol.ts';

/** One value may take this part of the arena. */
const ARENA_SHARE = 1 / 2;

interface Build {
  /** The request id of the task that builds the value. */
  builder: number;
  result?: { value: unknown };
  waiting: Map<number, (claim: BuildClaim) => void>;
}

/** A value outlives the attempt that built it, so its pages get an owner of their own, which no request id equals. */
let lastOwner = 0;

/** The driver's side, for one stage or one cached partition. */
export class SharedBuilds {
  readonly #builds = new Map<string, Build>();
  #owner: number | undefined;

  constructor(private readonly arena: Arena) {}

  claim(requestId: number, name: string): Promise<BuildClaim> {
    const build = this.#builds.get(name);
    if (build?.result) return Promise.resolve(build.result);
    if (build) return new Promise((resolve) => build.waiting.set(requestId, resolve));
    this.#builds.set(name, { builder: requestId, waiting: new Map() });
    this.#owner ??= --lastOwner;
    return Promise.resolve({ owner: this.#owner });
  }

  publish(requestId: number, name: string, value: unknown): void {
    const build = this.#builds.get(name);
    if (build?.builder !== requestId) return;
    build.result = { value };
    for (const resolve of build.waiting.values()) resolve(build.result);
    build.waiting.clear();
  }

  /** Hands whatever the task has left unfinished to one of those that wait for it. */
  onTaskEnd(requestId: number): void {
    for (const [name, build] of [...this.#builds]) {
      build.waiting.delete(requestId);
      if (build.builder !== requestId || build.result) continue;
      this.#builds.delete(name);
      for (const [id, resolve] of build.waiting) void this.claim(id, name).then(resolve);
    }
  }

  /** No task that may use the values may be running. */
  free(): void {
    if (this.#owner !== undefined) this.arena.freeAllOf(this.#owner);
    this.#builds.clear();
  }
}

type Driver = {
  claimBuild(...args: Parameters<DriverControl['claimBuild']>): Promise<BuildClaim>;
  publishBuild(...args: Parameters<DriverControl['publishBuild']>): Promise<void>;
};

/** The worker's side, which implements `TaskHost.buildOnce`. */
export async function buildOnce<T>(
  { driver, arena, requestId }: { driver: Driver; arena: Arena; requestId: number },
  name: string,
  build: (maxBytes: number) => Promise<T | undefined>,
  cached?: BlockRead,
): Promise<T | undefined> {
  const claim = await driver.claimBuild(requestId, name, cached);
  if ('value' in claim) return claim.value as T | undefined;
  const value = copyToArena(await build(ARENA_SHARE * arena.bytes.length), arena, claim.owner);
  await driver.publishBuild(requestId, name, value);
  return value as T | undefined;
}

/** Undefined if the arena has no room. */
function copyToArena(value: unknown, arena: Arena, owner: number): unknown {
  if (value === undefined) return undefined;
  let bytes = 0;
  mapArrays(value, (array) => (bytes += aligned(array.byteLength)));
  const pages = Math.ceil(bytes / PAGE_BYTES);
  const run = arena.claim(owner, pages, pages);
  if (!run) return undefined;
  let offset = run[0] * PAGE_BYTES;
  return mapArrays(value, (array) => {
    const View = (Buffer.isBuffer(array) ? Uint8Array : array.constructor) as Uint8ArrayConstructor;
    const moved = new View(arena.buffer, offset, array.length);
    Buffer.from(array.buffer, array.byteOffset, array.byteLength).copy(arena.bytes, offset);
    offset += aligned(array.byteLength);
    return moved;
  });
}

function mapArrays(value: unknown, change: (array: Uint8Array) => unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (ArrayBuffer.isView(value)) return change(value as Uint8Array);
  if (Array.isArray(value)) return value.map((item) => mapArrays(item, change));
  return Object.fromEntries(Object.entries(value).map(([name, field]) => [name, mapArrays(field, change)]));
}
