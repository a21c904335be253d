import { type Captured, TRAVEL, warnOnce } from '@threadfold/closure';
import { ThreadfoldError } from '@threadfold/codec';
import { deltaSource, fileSource, type Paths, postgresSource } from '@threadfold/connectors';
import type { DeltaOptions } from '@threadfold/delta';
import type { Backend } from '@threadfold/engine';
import type {
  ArrowOptions,
  AvroOptions,
  CsvColumns,
  CsvOptions,
  CsvRow,
  FromArrowOptions,
  JsonOptions,
  NewFiles,
  NewFilesOptions,
  ObjectOptions,
  ParquetOptions,
  SourceFormat,
  TextOptions,
  WholeTextOptions,
} from '@threadfold/io';
import { listNewFiles } from '@threadfold/io';
import type { PostgresOptions } from '@threadfold/postgres';
import { invalidArgument, originOf } from '../arguments.ts';
import { arrowNode } from '../operators/from-arrow.ts';
import { ingest } from '../operators/ingest.ts';
import { union } from '../operators/narrow.ts';
import { scanNode } from '../operators/scan.ts';
import { collectionNode, emptyNode, rangeNode } from '../operators/sources.ts';
import type { Emit } from '../scheduling/events.ts';
import type { JobMetrics } from '../scheduling/metrics.ts';
import { Runtime } from '../scheduling/runtime.ts';
import { type Accumulator, AccumulatorValue, type Broadcast, BroadcastValue } from '../shared-variables.ts';
import type { IngestOptions, Pair, Tupled } from '../types.ts';
import { nodeOf } from './handle.ts';
import { RDD } from './rdd.ts';

export interface BatchSetup {
  backend: Backend;
  checkReducers: 'warn' | 'error' | 'off';
  optimize: boolean;
  analyzes: boolean;
  memory: number;
  optimizeAfter: number;
  setup: Captured | undefined;
  badRecordsPath: string | undefined;
  maxBadRecords: number;
  tmpDir: string;
  /** Where checkpoints go unless the user says. Throws if there is no such place. */
  defaultCheckpointDir(): string;
  emit: Emit;
}

/** The part of a context that makes RDDs and runs their jobs, on whatever backend it is given. */
export class BatchContext {
  readonly #runtime: Runtime;
  #checkpointDir: string | undefined;

  /** `setup` is a `BatchSetup`, which is left out of the public types. */
  protected constructor(given: object) {
    const { backend, defaultCheckpointDir, ...settings } = given as BatchSetup;
    this.#runtime = new Runtime(this, backend, {
      ...settings,
      checkpointFolder: () => this.#checkpointDir ?? defaultCheckpointDir(),
    });
  }

  /**
   * The number of partitions that a source has unless told otherwise.
   * @example
   * sc.range(0, 10).getNumPartitions() === sc.defaultParallelism; // true
   */
  get defaultParallelism(): number {
    return this.#runtime.backend.parallelism;
  }

  /**
   * What the action that ended last did, stage by stage, whether it succeeded or not.
   * @example
   * await sc.parallelize([['a', 1], ['a', 2]], 1).reduceByKey((a, b) => a + b).collect();
   * sc.lastJob.shuffleRecords; // 1
   */
  get lastJob(): JobMetrics | undefined {
    return this.#runtime.lastJob;
  }

  /**
   * An RDD of a snapshot of the data, in slices of nearly equal length. A typed array goes through shared memory.
   * @example
   * await sc.parallelize(['a', 'b', 'c'], 2).glom().collect(); // [['a'], ['b', 'c']]
   */
  parallelize(data: readonly [] & Iterable<Pair<unknown, unknown>>, partitions?: number): RDD<never>;
  parallelize<K, V>(data: Iterable<readonly [Tupled<K>, V]>, partitions?: number): RDD<[K, V]>;
  parallelize<T>(data: Iterable<T>, partitions?: number): RDD<T>;
  parallelize(data: Iterable<unknown>, partitions?: number): RDD<unknown> {
    return new RDD(collectionNode(this.#runtime, data, partitions, originOf('parallelize')));
  }

  /**
   * Reads an async iterable, such as a database cursor, to its end. The records wait in a temporary file, so there may
   * be more than memory holds.
   * @example
   * const pages = await sc.ingest((async function* () { yield* [1, 2, 3]; })());
   * await pages.sum(); // 6
   */
  async ingest<T>(records: AsyncIterable<T> | Iterable<T>, options: IngestOptions = {}): Promise<RDD<T>> {
    return new RDD(await ingest(this.#runtime, records, options, originOf('ingest')));
  }

  /**
   * The numbers from `start` up to but not including `end`, made by the workers. With one argument, from 0 up to it.
   * @example
   * await sc.range(5, 0, -2).collect(); // [5, 3, 1]
   */
  range(start: number, end?: number, step = 1, partitions?: number): RDD<number> {
    const [from, to] = end === undefined ? [0, start] : [start, end];
    return new RDD(rangeNode(this.#runtime, from, to, step, partitions, originOf('range')));
  }

  /**
   * An RDD with no partitions.
   * @example
   * await sc.emptyRDD().count(); // 0
   */
  emptyRDD<T = never>(): RDD<T> {
    return new RDD(emptyNode(this.#runtime, originOf('emptyRDD')));
  }

  /**
   * The records of each RDD in turn.
   * @example
   * await sc.union([sc.range(0, 2), sc.range(5, 7)]).collect(); // [0, 1, 5, 6]
   */
  union<T>(rdds: readonly RDD<T>[]): RDD<T>;
  union<T extends readonly unknown[]>(rdds: { readonly [N in keyof T]: RDD<T[N]> }): RDD<T[number]>;
  union(rdds: readonly RDD<unknown>[]): RDD<unknown> {
    const origin = originOf('union');
    if (!Array.isArray(rdds)) throw invalidArgument(origin, 'its argument', 'an array of RDDs', rdds);
    return new RDD(
      union(
        this.#runtime,
        rdds.map((rdd) => nodeOf(rdd, origin, this.#runtime)),
        origin,
      ),
    );
  }

  /**
   * The lines of a file, a folder, a glob or a list of those. With `fileColumn`, each line is the `value` of an object.
   * @example
   * await sc.parallelize(['one', 'two']).saveAsTextFile('lines');
   * await sc.textFile('lines/part-*').count(); // 2
   */
  textFile<F extends string>(paths: Paths, options: TextOptions & { fileColumn: F }): RDD<Record<'value' | F, string>>;
  textFile(paths: Paths, options?: TextOptions): RDD<string>;
  textFile(paths: Paths, options?: TextOptions): RDD<unknown> {
    return this.#files('text', 'textFile', paths, options);
  }

  /**
   * The rows of CSV or TSV files, as objects. Only the `columns` named are read; without them, all are, as strings.
   * @example
   * await sc.parallelize([{ id: 7, name: 'a' }]).saveAsCsvFile('rows');
   * await sc.csvFile('rows', { columns: { id: 'number' } }).collect(); // [{ id: 7 }]
   */
  csvFile<F extends string, const C extends CsvColumns | undefined = undefined>(
    paths: Paths,
    options: CsvOptions<C> & { fileColumn: F },
  ): RDD<Omit<CsvRow<C>, F> & Record<F, string>>;
  csvFile<T = Record<string, unknown>>(paths: Paths, options: CsvOptions<'infer'> & { columns: 'infer' }): RDD<T>;
  csvFile<const C extends CsvColumns | undefined = undefined>(paths: Paths, options?: CsvOptions<C>): RDD<CsvRow<C>>;
  csvFile(paths: Paths, options?: object): RDD<unknown> {
    return this.#files('csv', 'csvFile', paths, options);
  }

  /**
   * The values of JSON Lines files, or the items of JSON arrays.
   * @example
   * await sc.parallelize([{ tags: ['a'] }]).saveAsJsonFile('posts');
   * await sc.jsonFile('posts').collect(); // [{ tags: ['a'] }]
   */
  jsonFile<T = unknown>(paths: Paths, options?: JsonOptions): RDD<T> {
    return this.#files('json', 'jsonFile', paths, options);
  }

  /**
   * The rows of Parquet files, split by row group. Only the `columns` named are read.
   * @example
   * await sc.parallelize([{ a: 'x', b: 'y' }]).saveAsParquetFile('wide');
   * await sc.parquetFile('wide', { columns: ['b'] }).collect(); // [{ b: 'y' }]
   */
  parquetFile<T = Record<string, unknown>>(paths: Paths, options?: ParquetOptions): RDD<T> {
    return this.#files('parquet', 'parquetFile', paths, options);
  }

  /**
   * The rows of [Arrow IPC](arrow-and-avro.md) files (Feather) or streams, split by record batch.
   * @example
   * await sc.parallelize([{ a: 'x', b: 'y' }]).saveAsArrowFile('batches');
   * await sc.arrowFile('batches', { columns: ['b'] }).collect(); // [{ b: 'y' }]
   */
  arrowFile<T = Record<string, unknown>>(paths: Paths, options?: ArrowOptions): RDD<T> {
    return this.#files('arrow', 'arrowFile', paths, options);
  }

  /**
   * An RDD of a snapshot of Arrow IPC bytes, in the stream or the file form.
   * @example
   * await sc.fromArrow(await sc.range(0, 2).map((n) => ({ n })).toArrow()).collect(); // [{ n: 0 }, { n: 1 }]
   */
  fromArrow<T = Record<string, unknown>>(bytes: Uint8Array | ArrayBuffer, options?: FromArrowOptions): RDD<T> {
    return new RDD(arrowNode(this.#runtime, bytes, options, originOf('fromArrow')));
  }

  /** The records of [Avro](arrow-and-avro.md#avro) container files, split by block. */
  avroFile<T = Record<string, unknown>>(paths: Paths, options?: AvroOptions): RDD<T> {
    return this.#files('avro', 'avroFile', paths, options);
  }

  /**
   * The rows of a [Delta Lake](delta.md) table, as they are now or at an earlier version.
   * @example
   * for (const n of [1, 2]) await sc.parallelize([{ n }]).saveAsDeltaTable('counts');
   * await sc.deltaTable('counts', { version: 0 }).collect(); // [{ n: 1 }]
   */
  deltaTable<T = Record<string, unknown>>(path: string | URL, options?: DeltaOptions): RDD<T> {
    return new RDD(scanNode(this.#runtime, deltaSource(path, options), originOf('deltaTable')));
  }

  /**
   * The records that `saveAsObjectFile` wrote.
   * @example
   * await sc.parallelize([new Date(0)]).saveAsObjectFile('dates');
   * await sc.objectFile('dates').collect(); // [new Date(0)]
   */
  objectFile<T = unknown>(paths: Paths, options?: ObjectOptions): RDD<T> {
    return this.#files('object', 'objectFile', paths, options);
  }

  /**
   * A `[path, content]` pair for each file.
   * @example
   * await sc.parallelize(['a', 'b'], 1).saveAsTextFile('notes');
   * await sc.wholeTextFiles('notes').values().collect(); // ['a\nb\n']
   */
  wholeTextFiles(paths: Paths, options?: WholeTextOptions): RDD<[string, string]> {
    return this.#files('wholeText', 'wholeTextFiles', paths, options);
  }

  /**
   * Lists the files that are [new or changed](incremental.md) since the last `commit()` with this checkpoint folder.
   * @example
   * await sc.parallelize(['a'], 1).saveAsTextFile('in');
   * const fresh = await sc.newFiles('in', { checkpoint: 'state' });
   * await sc.textFile(fresh.paths).collect(); // ['a']
   * await fresh.commit();
   * (await sc.newFiles('in', { checkpoint: 'state' })).paths; // []
   */
  async newFiles(paths: Paths, options: NewFilesOptions): Promise<NewFiles> {
    return listNewFiles(paths, options, warnOnce);
  }

  /** The rows of a [Postgres](postgres.md) table or query, read in parallel as they were at the first action. */
  postgres<T = Record<string, unknown>>(url: string | URL, options: PostgresOptions): RDD<T> {
    return new RDD(scanNode(this.#runtime, postgresSource(url, options), originOf('postgres')));
  }

  #files<T>(format: SourceFormat, operator: string, paths: Paths, options: object | undefined): RDD<T> {
    return new RDD(scanNode(this.#runtime, fileSource(format, paths, options), originOf(operator)));
  }

  /**
   * A snapshot of a value that each worker receives once, however many tasks read it. Tasks must not change it.
   * @example
   * const names = sc.broadcast(new Map([[1, 'one']]));
   * await sc.parallelize([1]).map((n) => names.value.get(n)).collect(); // ['one']
   */
  broadcast<T>(value: T): Broadcast<T> {
    return new BroadcastValue(value, originOf('broadcast'), this.#runtime.backend);
  }

  /**
   * A total that tasks add to. Without `merge` it adds numbers; `merge` must be associative.
   * @example
   * const odd = sc.accumulator(0);
   * await sc.range(0, 10).foreach((n) => odd.add(n % 2));
   * odd.value; // 5
   */
  accumulator(zero: number): Accumulator<number>;
  accumulator(zero: bigint): Accumulator<bigint>;
  accumulator<T>(zero: T, merge: (a: T, b: T) => T): Accumulator<T>;
  accumulator<T>(zero: T, merge?: (a: T, b: T) => T): Accumulator<T> {
    return new AccumulatorValue(zero, merge, originOf('accumulator'), this.#runtime.backend);
  }

  /**
   * Sets where `rdd.checkpoint()` writes, and keeps those files. By default it is a temporary folder, which on a
   * cluster will not do.
   * @example
   * sc.setCheckpointDir('checkpoints');
   * await sc.range(0, 3).checkpoint().count(); // 3
   */
  setCheckpointDir(folder: string): void {
    if (typeof folder !== 'string' || folder === '')
      throw invalidArgument(originOf('setCheckpointDir'), 'the folder', 'a path', folder);
    this.#checkpointDir = folder;
  }

  /**
   * Cancels every running action, and waits until their tasks have stopped. The context stays usable.
   * @example
   * const endless = sc.range(0, 1e15).count().catch((error) => error.code);
   * await sc.cancelAllJobs();
   * await endless; // 'JOB_CANCELLED'
   */
  cancelAllJobs(): Promise<void> {
    return this.#runtime.cancelAll(new ThreadfoldError('JOB_CANCELLED', 'The job was cancelled by cancelAllJobs.'));
  }

  /** Cancels running jobs, ends the workers and removes temporary files. An idle context never keeps the process alive. */
  stop(): Promise<void> {
    return this.#runtime.stop();
  }
}

Object.defineProperty(BatchContext.prototype, TRAVEL, {
  value: () => ({
    refuse:
      'A context cannot be used inside a task. Make the RDD outside, then use a join or share its records with sc.broadcast.',
  }),
});
