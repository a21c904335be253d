import { type Batch, batchOf, columnOf, pairsOf } from '../batch.ts';
import type { ClassDirectory } from '../kinds.ts';
import { ByteReader, ByteWriter } from './bytes.ts';
import { ColumnReader } from './column-reader.ts';
import { ColumnWriter } from './column-writer.ts';
import { DictionaryReader, type DictionaryWriter } from './running-dictionaries.ts';

const VALUES = 0;
const PAIRS = 1;
const LARGEST_KEPT_BUFFER = 4 << 20;

/** Turns batches into blocks of bytes and back. Values arrive unchanged, or encoding fails by name. */
export class Codec {
  #out: ByteWriter | undefined;

  /**
   * Blocks that are `lasting` go into files that users keep, and use only the column types of those formats. One that
   * `detaches` is for readers that keep a few strings for long, each of which would keep its whole column alive.
   */
  constructor(
    private readonly classes: ClassDirectory,
    private readonly options: { lasting?: boolean; detaches?: boolean } = {},
  ) {}

  encode(batch: Batch): Uint8Array {
    return this.encodeBriefly(batch).slice();
  }

  /**
   * Saves a copy: the bytes are valid only until this codec encodes again. Blocks that are written with `dictionaries`
   * have to be decoded together, by `decodeAll`.
   */
  encodeBriefly(batch: Batch, dictionaries?: DictionaryWriter): Uint8Array {
    const out = this.#out ?? new ByteWriter();
    out.truncate(0);
    out.byte(batch.kind === 'pairs' ? PAIRS : VALUES);
    out.count(batch.length);
    const writer = new ColumnWriter(out, this.classes, this.options.lasting ?? false, dictionaries);
    dictionaries?.beginBlock();
    if (batch.kind === 'pairs') writer.write(batch.keys, batch.length);
    writer.write(batch.kind === 'pairs' ? batch.values : columnOf(batch), batch.length);
    this.#out = out.length <= LARGEST_KEPT_BUFFER ? out : undefined;
    return out.view();
  }

  *decodeAll(blocks: Iterable<Uint8Array>): Iterable<Batch> {
    const dictionaries = new DictionaryReader();
    for (const block of blocks) yield this.decode(block, dictionaries);
  }

  /** Columns are views on `bytes`. The batch may be of another kind than the one encoded; pairs stay pairs. */
  decode(bytes: Uint8Array, dictionaries?: DictionaryReader): Batch {
    const input = new ByteReader(bytes);
    const kind = input.byte();
    const length = input.count();
    const reader = new ColumnReader(input, this.classes, this.options.detaches ?? false, dictionaries);
    return kind === PAIRS
      ? pairsOf(reader.column(length), reader.column(length), length)
      : batchOf(reader.column(length), length);
  }
}
