const ALIGNMENT = 8;

/** Rounds up to where a Float64Array may start, so that number columns can be read in place. */
export function aligned(offset: number): number {
  return Math.ceil(offset / ALIGNMENT) * ALIGNMENT;
}

export class ByteWriter {
  #buffer = Buffer.allocUnsafeSlow(1 << 16);
  #length = 0;

  /** Claims the next `count` bytes. The buffer may move, so read it only afterwards. */
  #claim(count: number): number {
    const start = this.#length;
    this.#length += count;
    if (this.#length > this.#buffer.length) {
      const larger = Buffer.allocUnsafeSlow(aligned(Math.max(this.#length, 2 * this.#buffer.length)));
      this.#buffer.copy(larger, 0, 0, start);
      this.#buffer = larger;
    }
    return start;
  }

  get length(): number {
    return this.#length;
  }

  truncate(length: number): void {
    this.#length = length;
  }

  byte(value: number): void {
    const at = this.#claim(1);
    this.#buffer[at] = value;
  }

  count(value: number): void {
    const at = this.#claim(4);
    this.#buffer.writeUInt32LE(value, at);
  }

  bytes(bytes: Uint8Array): void {
    this.count(bytes.length);
    const at = this.#claim(bytes.length);
    this.#buffer.set(bytes, at);
  }

  /** Latin-1 where that is enough, else UTF-16. Unlike UTF-8, both keep lone surrogates and character offsets. */
  text(text: string): void {
    const width = /[\u0100-\uffff]/.test(text) ? 2 : 1;
    this.byte(width);
    this.count(text.length);
    const at = this.#claim(text.length * width);
    this.#buffer.write(text, at, width === 2 ? 'utf16le' : 'latin1');
  }

  /** Room for `length` numbers, to be filled before anything else is written. */
  numbers<A>(View: NumberArrayType<A>, length: number): A {
    const padding = this.#claim(aligned(this.#length) - this.#length);
    this.#buffer.fill(0, padding, this.#length);
    const at = this.#claim(length * View.BYTES_PER_ELEMENT);
    return new View(this.#buffer.buffer, at, length);
  }

  /** What has been written, valid until the writer is used again. */
  view(): Uint8Array {
    return new Uint8Array(this.#buffer.buffer, 0, this.#length);
  }
}

interface NumberArrayType<A> {
  new (buffer: ArrayBuffer, byteOffset: number, length: number): A;
  BYTES_PER_ELEMENT: number;
}

export class ByteReader {
  readonly #buffer: Buffer;
  #offset = 0;

  constructor(bytes: Uint8Array) {
    const source = bytes.byteOffset % ALIGNMENT === 0 ? bytes : new Uint8Array(bytes);
    this.#buffer = Buffer.from(source.buffer, source.byteOffset, source.length);
  }

  #advance(count: number): number {
    this.#offset += count;
    return this.#offset - count;
  }

  byte(): number {
    return this.#buffer[this.#offset++];
  }

  count(): number {
    return this.#buffer.readUInt32LE(this.#advance(4));
  }

  bytes(): Buffer {
    return this.#buffer.subarray(this.#advance(this.count()), this.#offset);
  }

  characters(): { bytes: Buffer; encoding: 'latin1' | 'utf16le' } {
    const width = this.byte();
    const bytes = this.#buffer.subarray(this.#advance(this.count() * width), this.#offset);
    return { bytes, encoding: width === 2 ? 'utf16le' : 'latin1' };
  }

  text(): string {
    const { bytes, encoding } = this.characters();
    return bytes.toString(encoding);
  }

  numbers<A>(View: NumberArrayType<A>, length: number): A {
    this.#offset = aligned(this.#offset);
    const at = this.#buffer.byteOffset + this.#advance(length * View.BYTES_PER_ELEMENT);
    return new View(this.#buffer.buffer as ArrayBuffer, at, length);
  }
}
