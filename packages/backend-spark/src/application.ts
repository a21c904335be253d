import { ThreadfoldError } from '@threadfold/codec';
import type { MicroBatch, MicroBatchOutcome, Stage, StageListener } from '@threadfold/engine';
import type { Message } from './frames.ts';
import { BridgeProcess } from './launch/bridge-process.ts';
import { Ledger } from './ledger.ts';
import { MicroBatchRun } from './micro-batch-run.ts';
import { inputsOf, type Place, type StageMessage } from './protocol.ts';
import { RequestMaker } from './request.ts';
import type { SparkSettings } from './settings.ts';
import { StageRun } from './stage-run.ts';

/** One Spark application, for one life: its bridge, the stages that run on it, and the blocks that they left. */
export class Application {
  alive = true;
  readonly ledger = new Ledger((stage) => this.#bridge.send({ type: 'release', stage }));
  readonly #bridge: BridgeProcess;
  readonly #requests: RequestMaker;
  readonly #runs = new Map<number, StageRun>();
  /** Their ids are negative, so that they differ from those of stages. */
  readonly #microBatches = new Map<number, MicroBatchRun>();
  #microBatchId = -1;
  /** By group: the executor that each subtask last ran on, and so has its process on. */
  readonly #executors = new Map<string, string[]>();

  constructor(settings: SparkSettings) {
    this.#requests = new RequestMaker(settings);
    this.#bridge = new BridgeProcess(settings, (message) => this.#onMessage(message));
    this.#bridge.ended.then((error) => {
      this.alive = false;
      this.ledger.clear();
      for (const run of [...this.#runs.values(), ...this.#microBatches.values()]) run.end(error);
    });
  }

  async runStage(stage: Stage, listener: StageListener, signal: AbortSignal): Promise<void> {
    // Nothing of the bridge keeps this process alive, so that an idle context does not.
    const keepAlive = setInterval(() => {}, 1 << 30);
    await this.#run(stage, listener, signal).finally(() => clearInterval(keepAlive));
  }

  async #run(stage: Stage, listener: StageListener, signal: AbortSignal): Promise<void> {
    await this.#bridge.whenReady(signal);
    const inputs = stage.tasks.map((task) => inputsOf(task).map((read) => this.ledger.placeOf(read)));
    if (stage.tasks.length === 0 || inputs.some((places) => places.includes(undefined))) return;

    const lineage = this.ledger.lineageOf(stage.id, inputs.flat() as Place[]);
    const request = this.#requests.make(stage, inputs as Place[][], lineage.depth === 0);
    const run = new StageRun(stage, request, listener, () => this.#bridge.send({ type: 'cancel', stage: stage.id }));
    const cancel = () => run.fail(signal.reason);
    signal.addEventListener('abort', cancel);
    this.#runs.set(stage.id, run);
    this.#bridge.send(request.header, request.parts);
    await run.ended;
    this.#runs.delete(stage.id);
    signal.removeEventListener('abort', cancel);

    if (run.dataset !== undefined && run.isComplete) {
      const writers = stage.tasks.map(({ partition }) => partition);
      this.ledger.add({ id: stage.id, dataset: run.dataset, isShuffle: run.isShuffle, writers, lineage });
    } else this.#bridge.send({ type: 'release', stage: stage.id });
    if (run.failure) throw run.failure.error;
  }

  /** The caller keeps the process alive. */
  async runMicroBatch(microBatch: MicroBatch, signal: AbortSignal): Promise<MicroBatchOutcome> {
    await this.#bridge.whenReady(signal);
    const [id, { group, subtasks, isLast }] = [--this.#microBatchId, microBatch];
    const run = new MicroBatchRun(
      this.#requests.makeMicroBatch(microBatch, id, this.#executors.get(group) ?? Array(subtasks).fill('')),
    );
    const cancel = () => this.#bridge.send({ type: 'cancel', stage: id });
    signal.addEventListener('abort', cancel);
    this.#microBatches.set(id, run);
    this.#bridge.send(run.request.header, run.request.parts);
    const outcome = await run.outcome;
    this.#microBatches.delete(id);
    signal.removeEventListener('abort', cancel);
    if (isLast) this.#executors.delete(group);
    else this.#executors.set(group, run.executors);
    signal.throwIfAborted();
    return outcome;
  }

  dropShared(id: string): void {
    this.#requests.forget(id);
  }

  stop(): Promise<void> {
    return this.#bridge.stop();
  }

  #onMessage({ header, parts }: Message<StageMessage>): void {
    const run = this.#runs.get(header.stage) ?? this.#microBatches.get(header.stage);
    if (header.type === 'need') {
      this.#bridge.send({ type: 'payload', id: header.id }, [
        run?.request.payloads.get(header.id)?.bytes as Uint8Array,
      ]);
      return;
    }
    const dataset = this.#runs.get(header.stage)?.dataset ?? this.ledger.datasetOf(header.stage);
    if (header.type === 'success') this.#checkRepeat(dataset, header);
    if (header.type === 'lost') this.ledger.lose(header.origin);
    run?.handle({ header, parts });
  }

  /** Some buckets of lost blocks may have been read already, and would not add up with different ones. */
  #checkRepeat(dataset: number | undefined, { partition, fingerprint }: { partition: number; fingerprint: number }) {
    if (dataset === undefined || this.ledger.repeats(dataset, partition, fingerprint)) return;
    this.ledger.drop(dataset);
    const error = new ThreadfoldError(
      'NOT_REPEATABLE',
      `Lost shuffle data of partition ${partition} came out differently when computed again, so records could be missed or doubled. Make the job's functions deterministic, or checkpoint the RDD before the shuffle.`,
    );
    for (const run of this.#runs.values()) run.fail(error);
  }
}
