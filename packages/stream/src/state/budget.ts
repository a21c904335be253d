import { getHeapStatistics } from 'node:v8';
import { formatSize, ThreadfoldError } from '@threadfold/codec';

/** Of a worker's heap limit. V8 needs the rest to collect garbage, and to grow an array. */
const STATE_SHARE = 0.7;
const YOUNG_GENERATION_BYTES = 48 << 20;

export interface StateSize {
  /** The operator's id. */
  id: string;
  keys: number;
  bytes: number;
}

/** Bounds the state that all keyed operators of one worker keep in memory, so that a stream fails by name before V8 ends it. */
export class StateBudget {
  readonly #sizes = new Map<string, StateSize>();
  readonly #limit: number;

  constructor(private readonly isOnDisk: boolean) {
    // This reflects the memory option, and also Node's flags, which override it. It includes the young generation.
    const { heap_size_limit: heap } = getHeapStatistics();
    this.#limit = STATE_SHARE * Math.max(heap - YOUNG_GENERATION_BYTES, heap / 2);
  }

  check(size: StateSize): void {
    this.#sizes.set(size.id, size);
    let total = 0;
    for (const { bytes } of this.#sizes.values()) total += bytes;
    if (total <= this.#limit) return;
    // The sizes are estimates, which count an object that several keys share once for each.
    const { used_heap_size: heap, external_memory: buffers } = getHeapStatistics();
    if (heap + buffers <= this.#limit) return;
    const [largest] = [...this.#sizes.values()].sort((a, b) => b.bytes - a.bytes);
    throw stateTooLarge(largest, this.isOnDisk);
  }
}

export function stateTooLarge({ id, keys, bytes }: StateSize, isOnDisk: boolean): ThreadfoldError {
  const fix = isOnDisk
    ? "Even with state: 'disk', each key's state must fit in memory. Raise the memory option, or keep less for each key"
    : "Pass { state: 'disk' } to the call that runs the stream, raise the memory option, or keep less";
  return new ThreadfoldError(
    'STATE_TOO_LARGE',
    `The state of ${JSON.stringify(id)} has outgrown its memory: one worker holds about ${formatSize(bytes)} for ${keys.toLocaleString('en-US')} key${keys === 1 ? '' : 's'}. ${fix}: a ttl drops old keys, and reduce or aggregate keep no elements.`,
  );
}
