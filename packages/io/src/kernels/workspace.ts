import { readFileSync } from 'node:fs';

type Kernel = (...args: number[]) => number;

/** The functions of ../../assembly. Every argument is a number or an address. */
export type Kernels = Record<
  | 'firstFreeByte'
  | 'findLines'
  | 'parseCsv'
  | 'runGrammar'
  | 'parseJsonLines'
  | 'parseJsonLists'
  | 'parseJsonObjects'
  | 'parseJsonTexts'
  | 'nextJsonLine'
  | 'surveyJson'
  | 'narrowJson'
  | 'clearJson'
  | 'packSnappy'
  | 'unpackSnappy'
  | 'unpackZstd'
  | 'startZstdFrame'
  | 'unpackZstdBlock'
  | 'startChecksum'
  | 'addToChecksum'
  | 'endChecksum'
  | 'hasRounded'
  | 'readRuns'
  | 'readRunsAt'
  | 'selectPresent'
  | 'readMarks'
  | 'gather'
  | 'findCodes'
  | 'addCodes'
  | 'emptyStringCount'
  | 'maskWithin'
  | 'maskNulls'
  | 'combineMasks'
  | 'listPositions'
  | 'positionsWithin'
  | 'spread'
  | 'packStrings'
  | 'unpackDeltas'
  | 'unpackedCount'
  | 'joinStreams'
  | 'convert',
  Kernel
>;

interface Memory {
  buffer: SharedArrayBuffer;
  grow(pages: number): number;
}

// Node has it, but only the browser's type library says so.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: Kernels };
  Memory: new (limits: { initial: number; maximum: number; shared: boolean }) => Memory;
};

interface View<A> {
  new (buffer: SharedArrayBuffer, byteOffset: number, length: number): A;
  BYTES_PER_ELEMENT: number;
}

const PAGE = 1 << 16;
const MOST_PAGES = 32_767;
/** The kernels read and write whole blocks, a little past the end of what they are given. */
const SLACK = 128;
/** Memory is never given back, so one that has grown past this is dropped rather than used again. */
const LARGEST_KEPT = 64 << 20;
const MOST_IDLE = 4;

let compiled: object | undefined;
const idle: Workspace[] = [];

/** The kernels, with a memory of their own that one reader uses at a time. */
export class Workspace {
  readonly kernels: Kernels;
  readonly #memory = new WebAssembly.Memory({ initial: 16, maximum: MOST_PAGES, shared: true });
  /** The first free byte. Setting it back frees all that was claimed since. */
  top = 0;
  /** The memory has a new buffer each time it grows, and views on the old ones stay valid. */
  readonly #buffers = new Set([this.#memory.buffer]);

  private constructor() {
    compiled ??= new WebAssembly.Module(readFileSync(new URL('./kernels.wasm', import.meta.url)));
    this.kernels = new WebAssembly.Instance(compiled, { env: { memory: this.#memory } }).exports;
  }

  static take(): Workspace {
    const workspace = idle.pop() ?? new Workspace();
    workspace.top = workspace.kernels.firstFreeByte() + SLACK;
    return workspace;
  }

  /** Nothing that was claimed may be used afterwards. */
  release(): void {
    if (this.#memory.buffer.byteLength <= LARGEST_KEPT && idle.length < MOST_IDLE) idle.push(this);
  }

  /** The address of so many bytes, which hold whatever they held before. */
  claim(bytes: number): number {
    const start = Math.ceil(this.top / 16) * 16;
    const missing = start + bytes + SLACK - this.#memory.buffer.byteLength;
    if (!(bytes >= 0)) throw new RangeError(`${bytes} is no size`);
    if (missing > 0) {
      this.#memory.grow(Math.ceil(missing / PAGE));
      this.#buffers.add(this.#memory.buffer);
    }
    this.top = start + bytes + SLACK;
    return start;
  }

  /** Claims an array, whose `byteOffset` is its address. */
  array<A>(View: View<A>, length: number): A {
    return this.at(View, this.claim(length * View.BYTES_PER_ELEMENT), length);
  }

  at<A>(View: View<A>, address: number, length: number): A {
    return new View(this.#memory.buffer, address, length);
  }

  /** Whether this is a view on the kernels' memory, so that its `byteOffset` is an address. */
  holds(array: object): boolean {
    return this.#buffers.has((array as Uint8Array).buffer as SharedArrayBuffer);
  }

  bytesAt(address: number, length: number): Buffer {
    return Buffer.from(this.#memory.buffer, address, length);
  }

  bytes(length: number): Buffer {
    return this.bytesAt(this.claim(length), length);
  }
}

/** A buffer in a workspace that is claimed anew whenever it is too small. */
export class Scratch {
  #address = 0;
  #size = -1;

  constructor(private readonly workspace: Workspace) {}

  /** Its address, with room for so many bytes. It may have lost its content. */
  withRoom(bytes: number): number {
    if (!(bytes <= this.#size && bytes >= 0)) {
      this.#size = bytes < 0 ? bytes : Math.max(bytes, Math.min(2 * this.#size, bytes + (64 << 20)));
      this.#address = this.workspace.claim(this.#size);
    }
    return this.#address;
  }

  array<A>(View: View<A>, length: number): A {
    return this.workspace.at(View, this.withRoom(length * View.BYTES_PER_ELEMENT), length);
  }

  /** The array's own address if it lies in the workspace, and otherwise that of a copy. */
  addressOf(array: ArrayBufferView): number {
    if (this.workspace.holds(array)) return array.byteOffset;
    const copy = this.array(Uint8Array, array.byteLength);
    copy.set(new Uint8Array(array.buffer, array.byteOffset, array.byteLength));
    return copy.byteOffset;
  }

  /** Copies bytes in, and ends them with a line break. */
  holding(bytes: Uint8Array): Buffer {
    const copy = this.workspace.bytesAt(this.withRoom(bytes.length + 1), bytes.length + 1);
    // Into shared memory, `set` copies a word at a time.
    if (bytes.length > 0) copy.fill(bytes);
    copy[bytes.length] = 10;
    return copy.subarray(0, -1);
  }
}
