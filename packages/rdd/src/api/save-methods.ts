import type { SaveCsvOptions, SaveObjectOptions, SaveOptions, SaveParquetOptions } from '@threadfold/io';
import { originOf } from '../arguments.ts';
import { save } from '../operators/files.ts';
import type { ActionOptions } from '../types.ts';
import { own } from './handle.ts';

/** Actions that write the records out. What they write appears whole or not at all. */
export class SaveMethods {
  /**
   * Writes a line for each record, in a file for each partition. The folder appears whole or not at all.
   * @example
   * await sc.parallelize(['a', 'b']).saveAsTextFile('letters');
   * await sc.textFile('letters').collect(); // ['a', 'b']
   */
  saveAsTextFile(folder: string | URL, options?: SaveOptions & ActionOptions): Promise<void> {
    return save(own(this), 'text', folder, options, originOf('saveAsTextFile'));
  }

  /**
   * Writes objects or arrays as CSV.
   * @example
   * await sc.parallelize([{ id: 1 }]).saveAsCsvFile('table');
   * await sc.csvFile('table').collect(); // [{ id: '1' }]
   */
  saveAsCsvFile(folder: string | URL, options?: SaveCsvOptions & ActionOptions): Promise<void> {
    return save(own(this), 'csv', folder, options, originOf('saveAsCsvFile'));
  }

  /**
   * Writes JSON Lines.
   * @example
   * await sc.parallelize([{ id: 1 }]).saveAsJsonFile('events');
   * await sc.jsonFile('events').collect(); // [{ id: 1 }]
   */
  saveAsJsonFile(folder: string | URL, options?: SaveOptions & ActionOptions): Promise<void> {
    return save(own(this), 'json', folder, options, originOf('saveAsJsonFile'));
  }

  /**
   * Writes objects as Parquet.
   * @example
   * await sc.parallelize([{ price: 1.5 }]).saveAsParquetFile('prices');
   * await sc.parquetFile('prices').collect(); // [{ price: 1.5 }]
   */
  saveAsParquetFile(folder: string | URL, options?: SaveParquetOptions & ActionOptions): Promise<void> {
    return save(own(this), 'parquet', folder, options, originOf('saveAsParquetFile'));
  }

  /**
   * Writes threadfold's own format, which keeps every value that a shuffle keeps.
   * @example
   * await sc.parallelize([new Set([1n])]).saveAsObjectFile('sets');
   * await sc.objectFile('sets').collect(); // [new Set([1n])]
   */
  saveAsObjectFile(folder: string | URL, options?: SaveObjectOptions & ActionOptions): Promise<void> {
    return save(own(this), 'object', folder, options, originOf('saveAsObjectFile'));
  }
}
