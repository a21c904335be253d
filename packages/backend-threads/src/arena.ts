import type { PageRun } from './protocol.ts';

export const PAGE_BYTES = 1 << 15;
const OWNER_BYTES = 4;
const FREE = 0;

/**
 * Memory that all threads share, handed out in pages. Shuffle and cache blocks live here, so any worker reads them in
 * place and they outlive the worker that wrote them. It is one buffer that is reused, because V8 frees a shared buffer
 * only after every thread that saw it has collected garbage, which no budget could bound.
 */
export class Arena {
  readonly bytes: Uint8Array;
  /** For each page, the id of the task attempt that claimed it. */
  readonly #owners: Int32Array;

  /** The system gives the buffer real memory only as its pages are first written. */
  static allocate(bytes: number): SharedArrayBuffer {
    const pages = Math.floor(bytes / PAGE_BYTES);
    try {
      return new SharedArrayBuffer(pages * (PAGE_BYTES + OWNER_BYTES));
    } catch (error) {
      if (pages === 0) throw error;
      return Arena.allocate(bytes / 4);
    }
  }

  constructor(readonly buffer: SharedArrayBuffer) {
    const pages = buffer.byteLength / (PAGE_BYTES + OWNER_BYTES);
    this.bytes = new Uint8Array(buffer, 0, pages * PAGE_BYTES);
    this.#owners = new Int32Array(buffer, pages * PAGE_BYTES, pages);
  }

  /** The first run of at least `least` free pages, up to `most` long. Low pages are preferred, as they are in memory. */
  claim(owner: number, least: number, most: number): PageRun | undefined {
    const owners = this.#owners;
    for (let first = owners.indexOf(FREE); first >= 0; ) {
      let count = 0;
      while (
        count < most &&
        first + count < owners.length &&
        Atomics.compareExchange(owners, first + count, FREE, owner) === FREE
      )
        count++;
      if (count >= least) return [first, count];
      this.free([first, count]);
      first = owners.indexOf(FREE, first + count + 1);
    }
    return undefined;
  }

  free([first, count]: PageRun): void {
    for (let page = first; page < first + count; page++) Atomics.store(this.#owners, page, FREE);
  }

  /** For an attempt that ended without saying which pages it held. */
  freeAllOf(owner: number): void {
    for (let page = this.#owners.indexOf(owner); page >= 0; page = this.#owners.indexOf(owner, page + 1))
      this.free([page, 1]);
  }
}
