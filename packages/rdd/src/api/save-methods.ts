import { arrowBytesSink, deltaSink, fileSink, postgresSink } from '@threadfold/connectors';
import type { SaveDeltaOptions } from '@threadfold/delta';
import type {
  SaveArrowOptions,
  SaveCsvOptions,
  SaveObjectOptions,
  SaveOptions,
  SaveParquetOptions,
  ToArrowOptions,
} from '@threadfold/io';
import type { SavePostgresOptions } from '@threadfold/postgres';
import { originOf } from '../arguments.ts';
import { save } from '../saving/save.ts';
import type { ActionOptions } from '../types.ts';
import { own } from './handle.ts';

/** Actions that write the records out. What they write appears whole or not at all. */
export class SaveMethods {
  /**
   * Writes a line for each record, in a folder with a file for each partition, or with `singleFile`, in one file.
   * @example
   * await sc.parallelize(['a', 'b']).saveAsTextFile('letters');
   * await sc.textFile('letters').collect(); // ['a', 'b']
   */
  saveAsTextFile(path: string | URL, options?: SaveOptions & ActionOptions): Promise<void> {
    return save(own(this), fileSink('text', path, options), options, originOf('saveAsTextFile'));
  }

  /**
   * Writes objects or arrays as CSV.
   * @example
   * await sc.parallelize([{ id: 1 }]).saveAsCsvFile('table');
   * await sc.csvFile('table').collect(); // [{ id: '1' }]
   */
  saveAsCsvFile(path: string | URL, options?: SaveCsvOptions & ActionOptions): Promise<void> {
    return save(own(this), fileSink('csv', path, options), options, originOf('saveAsCsvFile'));
  }

  /**
   * Writes JSON Lines.
   * @example
   * await sc.parallelize([{ id: 1 }]).saveAsJsonFile('events');
   * await sc.jsonFile('events').collect(); // [{ id: 1 }]
   */
  saveAsJsonFile(path: string | URL, options?: SaveOptions & ActionOptions): Promise<void> {
    return save(own(this), fileSink('json', path, options), options, originOf('saveAsJsonFile'));
  }

  /**
   * Writes objects as Parquet.
   * @example
   * await sc.parallelize([{ price: 1.5 }]).saveAsParquetFile('prices');
   * await sc.parquetFile('prices').collect(); // [{ price: 1.5 }]
   */
  saveAsParquetFile(path: string | URL, options?: SaveParquetOptions & ActionOptions): Promise<void> {
    return save(own(this), fileSink('parquet', path, options), options, originOf('saveAsParquetFile'));
  }

  /**
   * Writes objects as [Arrow IPC](arrow-and-avro.md) files, which are also called Feather.
   * @example
   * await sc.parallelize([{ price: 1.5 }]).saveAsArrowFile('prices.arrow', { singleFile: true });
   * await sc.arrowFile('prices.arrow').collect(); // [{ price: 1.5 }]
   */
  saveAsArrowFile(path: string | URL, options?: SaveArrowOptions & ActionOptions): Promise<void> {
    return save(own(this), fileSink('arrow', path, options), options, originOf('saveAsArrowFile'));
  }

  /**
   * Gives all records, in order, as the bytes of one Arrow IPC stream. They have to fit in the driver's memory.
   * @example
   * const bytes = await sc.parallelize([{ id: 1 }]).toArrow({ types: { id: 'int64' } });
   * await sc.fromArrow(bytes).collect(); // [{ id: 1n }]
   */
  async toArrow(options?: ToArrowOptions & ActionOptions): Promise<Uint8Array> {
    const results: Uint8Array[] = [];
    await save(
      own(this),
      arrowBytesSink(options, (bytes) => results.push(bytes)),
      options,
      originOf('toArrow'),
    );
    return results[0];
  }

  /**
   * Writes threadfold's own format, which keeps every value that a shuffle keeps.
   * @example
   * await sc.parallelize([new Set([1n])]).saveAsObjectFile('sets');
   * await sc.objectFile('sets').collect(); // [new Set([1n])]
   */
  saveAsObjectFile(path: string | URL, options?: SaveObjectOptions & ActionOptions): Promise<void> {
    return save(own(this), fileSink('object', path, options), options, originOf('saveAsObjectFile'));
  }

  /**
   * Writes objects to a [Delta Lake](delta.md) table in one commit, and creates it if there is none.
   * @example
   * await sc.parallelize([{ id: 1, n: 1 }]).saveAsDeltaTable('stock');
   * await sc.parallelize([{ id: 1, n: 5 }]).saveAsDeltaTable('stock', { mode: 'upsert', key: ['id'] });
   * await sc.deltaTable('stock').collect(); // [{ id: 1, n: 5 }]
   */
  saveAsDeltaTable(path: string | URL, options?: SaveDeltaOptions & ActionOptions): Promise<void> {
    return save(own(this), deltaSink(path, options), options, originOf('saveAsDeltaTable'));
  }

  /** Writes objects as the rows of a [Postgres](postgres.md) table, by COPY. They become visible all at once. */
  async saveToPostgres(url: string | URL, options: SavePostgresOptions & ActionOptions): Promise<void> {
    return save(
      own(this),
      postgresSink(url, options),
      { signal: options.signal, priority: options.priority },
      originOf('saveToPostgres'),
    );
  }
}
