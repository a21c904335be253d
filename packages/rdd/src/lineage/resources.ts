import { type Captured, capture, classDefinition, type PackageRef } from '@threadfold/closure';
import type { Origin, Payload } from '@threadfold/engine';

/** Larger bytes are fetched by the tasks that need them instead of riding along in each. */
const LARGEST_INLINE_BYTES = 1 << 14;

/** Bytes that tasks need: a closure, a class, a slice of a collection, a broadcast value or an accumulator. */
export interface Resource {
  id: string;
  readonly bytes: Uint8Array;
  /** Set if the bytes are read from disk each time. */
  isOnDisk?: boolean;
  /** The broadcasts and accumulators that it refers to. */
  needs: Resource[];
  /** The classes whose instances it may bring into the data. */
  classes: string[];
  packages: PackageRef[];
  /** For an accumulator: takes what one task added. */
  absorb?(value: unknown): void;
  /** What the resource was made from, which has to stay alive with it. */
  captured?: Captured;
}

const sharedVariables = new Map<string, WeakRef<Resource>>();
const collected = new FinalizationRegistry<() => void>((forget) => forget());

/** Lets closures refer to a resource by its id for as long as anything holds the resource. */
export function registerSharedVariable(resource: Resource, onCollected: (id: string) => void): void {
  sharedVariables.set(resource.id, new WeakRef(resource));
  collected.register(resource, forgetter(resource.id, onCollected));
}

// Made apart, so that it cannot hold the resource itself.
function forgetter(id: string, onCollected: (id: string) => void): () => void {
  return () => {
    sharedVariables.delete(id);
    onCollected(id);
  };
}

export function resourceOf(captured: Captured): Resource {
  const { id, bytes, classes, packages, handles } = captured;
  return {
    id,
    bytes,
    classes,
    packages,
    captured,
    needs: handles.flatMap((handle) => sharedVariables.get(handle.id)?.deref() ?? []),
  };
}

export function captureResource(value: unknown, origin: Origin): Resource {
  return resourceOf(capture(value, origin));
}

export function classResource(id: string): Resource {
  return resourceOf(classDefinition(id));
}

let nextDataId = 0;

export function dataResource(bytes: Uint8Array, classes: string[] = []): Resource {
  return { id: `data-${nextDataId++}`, bytes, needs: [], classes, packages: [] };
}

export function diskResource(read: () => Uint8Array): Resource {
  return {
    ...dataResource(new Uint8Array()),
    isOnDisk: true,
    get bytes() {
      return read();
    },
  };
}

export function payloadOf(resource: Resource): Payload {
  const { id, isOnDisk } = resource;
  return isOnDisk || resource.bytes.length > LARGEST_INLINE_BYTES ? { id } : { id, bytes: resource.bytes };
}

/** The resources with all that they need, each once. */
export function withNeeds(resources: Iterable<Resource>): Set<Resource> {
  const all = new Set(resources);
  for (const resource of all) for (const needed of resource.needs) all.add(needed);
  return all;
}
