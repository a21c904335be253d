// The physical planner of streams. It turns the logical plan into vertices, and places each on some threads.
import { type Demand, ofItem, WHOLE } from '@threadfold/codec';
import { traitsOf } from '@threadfold/ir';
import { buffersInput, checksumOfMaps } from './buffering.ts';
import type { Job, JobOutput } from './job.ts';
import { isElementStep, keyStepsOf, lineageOf, type NodeOf, type StreamNode, upstreamOf } from './nodes.ts';
import { combinableWindowsOf, isSerial, pushedBelowExchange } from './parallelism.ts';
import { type ColumnPlan, columnPlanOf, withoutOffset } from './pruning.ts';
import { isAsOfJoin, timingOf } from './tables.ts';
import type { UserCode } from './user-code.ts';
import {
  type AnyFunction,
  type Placement,
  type Plan,
  type Pruning,
  type RunMerging,
  type Step,
  usesTime,
  type Vertex,
  type Work,
} from './vertex.ts';

export interface PlanOptions {
  /** If not, all runs on the main thread. */
  hasWorkers: boolean;
  /** Whether columns are pruned, and filters and combiners are added. */
  optimizes: boolean;
  isCheckpointed: boolean;
  /** If so, the main thread is the driver. It cuts files into splits, and sends all that it reads to the workers at once. */
  isOnCluster?: boolean;
}

/** One input of a keyed operator, with the steps that are still to be applied ahead of its `keyBy`. */
interface KeyedBranch {
  keyed: NodeOf<'keyed'>;
  side: number;
  steps: NodeOf<'step'>[];
  /** Whether a checkpoint may hold its elements in a union, which needs all their columns. */
  isBuffered?: boolean;
}

const NO_RUNS: RunMerging = { code: -1 };

export function planOf(job: Job, options: PlanOptions): Plan {
  const waitsForClock = (vertex: Vertex) =>
    vertex.kind === 'eventTime'
      ? vertex.idleAfter < Infinity
      : vertex.kind === 'keyed' && !vertex.isTimed && usesTime(vertex);
  const { vertices } = new Planner(job, options);
  return {
    vertices,
    mayMutate: job.codes.map(({ mayMutate }) => mayMutate),
    mayMutateInstances: job.codes.map(
      ({ mayMutate, original }) =>
        typeof original === 'function' && (mayMutate || traitsOf(original as AnyFunction).mutates !== 'none'),
    ),
    identities: job.codes.map(({ id }) => id),
    needsTicks: vertices.some(waitsForClock) || job.keyed.some(isAsOfJoin),
  };
}

/** Decides what runs where. Work stays on the thread that has the elements, until it needs them all or by key. */
class Planner {
  readonly vertices: Vertex[] = [];
  /** The vertex that gives each node's elements. */
  readonly #outputs = new Map<StreamNode, number>();
  /** It is undefined if columns are not pruned. */
  readonly #columns: ColumnPlan | undefined;

  readonly #pushed: Set<StreamNode>;

  constructor(
    private readonly job: Job,
    private readonly options: PlanOptions,
  ) {
    this.#columns = options.optimizes ? columnPlanOf(job, options.isCheckpointed) : undefined;
    this.#pushed = pushedBelowExchange(job, options.isCheckpointed);
    for (const node of job.operators.filter((each) => !this.#pushed.has(each))) {
      this.#outputs.set(node, this.#plan(node));
      if (options.optimizes) this.#prefilter(node);
      for (const [sink, output] of job.outputs.entries()) if (output.node === node) this.#sink(sink, output);
    }
  }

  #plan(node: StreamNode): number {
    if (node.is('source')) return this.#source(node);
    if (node.is('keyed')) return this.#keyed(node);
    const inputs = upstreamOf(node).map((input) => this.#outputs.get(input) as number);
    if (node.is('union')) return this.#union(node, inputs, this.job.isByWatermark(node), NO_RUNS);
    if (node.is('eventTime')) return this.#eventTime(node, inputs[0]);
    // Exchanges and `keyBy` steps are planned with their keyed operator, so only the other steps are left.
    return this.#step(node as NodeOf<'step'>, inputs[0], this.job.consumersOf(node.inputs[0]).length === 1);
  }

  /**
   * If every branch of a stream starts with a filter, the loop before them drops what none of them keeps, and so never
   * materialises it. The branches keep their filters, which must therefore be pure.
   */
  #prefilter(node: StreamNode): void {
    const [host, branches] = [this.vertices[this.#outputs.get(node) as number], this.job.consumersOf(node)];
    const filters = branches.flatMap(({ operator, origin }) =>
      operator.kind === 'step' &&
      operator.step.kind === 'filter' &&
      operator.code.isPure &&
      !operator.code.mayMutate &&
      !operator.code.mayKeepState
        ? { code: this.#indexOf(operator.code), origin }
        : [],
    );
    if (host.kind !== 'steps' || filters.length < 2 || filters.length < branches.length) return;
    host.steps.push({ kind: 'filter', ...filters[0], alternatives: filters.slice(1), demand: this.#demandOf(node) });
  }

  /** Is called right after the output's node has been planned. */
  #sink(sink: number, { node, writer, isOrdered = true }: JobOutput): void {
    const results = this.#outputs.get(node) as number;
    // A merge that no other branch reads may be moved or replaced.
    const ownsMerge = this.vertices[results].kind === 'orderedMerge' && this.job.consumersOf(node).length <= 1;
    const write = (input: number, rebalancedFrom: number[] = []) => {
      if (!writer) return input;
      const work: Work = {
        kind: 'write',
        sink,
        code: this.#indexOf(writer.code),
        table: writer.table,
        connector: writer.connector,
        rebalancedFrom,
      };
      return this.#add(work, node, [input], { origin: writer.origin });
    };
    const onOneThread = (input: number, place: Placement) => {
      if (input === results && ownsMerge && this.options.hasWorkers) this.vertices[input].place = place;
      // The name of the first sink's merge of partitions is stored in checkpoints.
      return this.#moved(this.#merged(input, this.job.root, `outlet${sink || ''}`, place, false, NO_RUNS), node, place);
    };
    const { place, isPartitioned } = this.vertices[results];
    const isAfterKeys = [...lineageOf(node)].some((each) => each.is('keyed'));
    let last: number;
    if (!isOrdered && ownsMerge) {
      const [keyed] = (this.vertices.pop() as Vertex).inputs;
      last = this.#add({ kind: 'unorderedMerge' }, node, [write(keyed)], { place: 'main' });
    } else if (!isOrdered && place === 'workers' && !isAfterKeys)
      last = write(results, isPartitioned ? [] : this.#sourcesOf(results));
    else last = write(onOneThread(results, writer ? 'first' : 'main'));
    this.#add({ kind: 'sink', sink }, node, [onOneThread(last, 'main')]);
  }

  #eventTime(node: NodeOf<'eventTime'>, input: number): number {
    const [{ code }, timing] = [node.operator, timingOf(node, this.job)];
    // Each partition has a clock of its own, where it is read.
    const moves = this.vertices[input].isPartitioned
      ? code.mayKeepState
      : isSerial(node) || timing.idleAfter < Infinity;
    const work: Work = { kind: 'eventTime', code: this.#indexOf(code), ...timing };
    return this.#add(work, node, [this.#serialized(input, node, moves)]);
  }

  /** `isAlone` says that nothing else reads the input, so that the step may join its loop. */
  #step(node: NodeOf<'step'>, given: number, isAlone: boolean): number {
    const { operator, origin } = node;
    const [code, { skips = false }] = [this.#indexOf(operator.code), operator.step];
    if (operator.step.kind === 'mapAsync') {
      const work: Work = { kind: 'mapAsync', code, calls: operator.step.calls, skips, sources: this.#sourcesOf(given) };
      return this.#add(work, node, [given], { place: this.#oneThreadFor([given]) });
    }
    const step = { kind: operator.step.kind as Step['kind'], code, origin, skips, demand: this.#demandOf(node) };
    // Heavy work is often put after a key, so a package or a print does not move such a step to one thread.
    const isAfterKeys = isAlone && this.vertices[given].kind === 'orderedMerge' && !operator.code.keepsState;
    const input = this.#serialized(given, node, !isAfterKeys && isSerial(node));
    const host = this.vertices[isAfterKeys ? this.vertices[input].inputs[0] : input];
    if (!isAlone || !('steps' in host)) return this.#add({ kind: 'steps', steps: [step] }, node, [input]);
    host.steps.push(step);
    return input;
  }

  #source(node: NodeOf<'source'>): number {
    const [{ reading, code }, demand] = [node.operator, this.#demandOf(node)];
    const place = (
      { main: 'main', worker: this.options.isOnCluster ? 'main' : 'first', partitions: 'workers' } as const
    )[reading.from];
    const isPartitioned = reading.from === 'partitions';
    const addsOffsets = [...(this.#columns?.rereadFrom.values() ?? [])].includes(node);
    const offsets = addsOffsets && { addsOffsets, demand: withoutOffset(demand) };
    const source = this.#add({ kind: 'source', demand, code: this.#indexOf(code), ...reading, ...offsets }, node, [], {
      place,
      isPartitioned,
    });
    if (reading.from === 'worker' || (reading.from === 'main' && this.options.isOnCluster))
      return this.#add({ kind: 'rebalance', demand }, node, [source], { place: 'workers' });
    const mayRebalance =
      reading.from === 'main' && this.#isFreeAfter(node) && this.job.consumersOf(node).some(isElementStep);
    return mayRebalance ? this.#add({ kind: 'rebalance', demand }, node, [source], { place: 'all' }) : source;
  }

  /** Whether any thread could take the node's elements as far as their keys. */
  #isFreeAfter(node: StreamNode): boolean {
    const isFree = (next: StreamNode) =>
      !isSerial(next) && !next.is('union') && (next.is('keyed') || this.#isFreeAfter(next));
    return node !== this.job.root && this.job.consumersOf(node).every(isFree);
  }

  #keyed(node: NodeOf<'keyed'>): number {
    const { plan, code, onLate, migrate } = node.operator;
    const [isTimed, name] = [node.hasEventTime, this.job.nameOf(node)];
    const isByWatermark = isTimed && usesTime(plan);
    const sides = upstreamOf(node).map((input, side) =>
      this.#branch(input, { keyed: node, side, steps: [] }, node.inputs.length > 1),
    );
    const input =
      sides.length > 1
        ? this.#union(node, sides, isByWatermark, { keyed: { name, side: 'input' }, code: -1 })
        : this.#merged(sides[0], node, '0', 'first', isByWatermark, {
            keyed: { name, side: undefined },
            code: -1,
            pruning: this.#pruningAt(node),
          });
    const work: Work = {
      kind: 'keyed',
      ...plan,
      id: this.job.descriptions.get(node)?.id as string,
      code: this.#indexOf(code),
      migrate: this.#indexOf(migrate),
      isTimed,
      returnsLate: onLate !== undefined,
      steps: [],
    };
    return this.#add({ kind: 'orderedMerge', isTimed }, node, [this.#add(work, node, [input], { place: 'workers' })]);
  }

  #pruningAt(node: NodeOf<'keyed'>): Pruning | undefined {
    const reading = this.#columns?.rereadFrom.get(node)?.operator.reading;
    return reading?.from === 'partitions'
      ? { demand: ofItem(this.#demandOf(keyStepsOf(node)[0]), 1, 2), form: reading.form }
      : undefined;
  }

  /** Plans one input of a keyed operator. The result gives runs if it is merged with others, and otherwise pairs. */
  #branch(node: StreamNode, branch: KeyedBranch, isMerged: boolean): number {
    const { keyed, steps } = branch;
    const keyBy = keyStepsOf(keyed)[branch.side];
    const [name, side, code] = [
      this.job.nameOf(keyed),
      keyed.inputs.length > 1 ? branch.side : undefined,
      this.#indexOf(keyBy.operator.code),
    ];
    if (this.#pushed.has(node)) {
      if (node.is('step')) return this.#branch(node.inputs[0], { ...branch, steps: [node, ...steps] }, isMerged);
      const isBuffered = branch.isBuffered || this.#isBuffered(node);
      const inputs = node.inputs.map((input) => this.#branch(input, { ...branch, isBuffered }, true));
      return this.#union(node, inputs, this.job.isByWatermark(node), { keyed: { name, side }, code });
    }
    let input = this.#outputs.get(node) as number;
    for (const [n, step] of steps.entries())
      input = this.#step(step, input, n > 0 || this.job.consumersOf(node).length === 1);
    const demand = branch.isBuffered ? WHOLE : ofItem(this.#demandOf(keyBy), 1, 2);
    const work: Work = { kind: 'keyBy', code, demand };
    const pairs = this.#add(work, keyed, [this.#serialized(input, keyed, isSerial(keyBy))], { origin: keyBy.origin });
    const { isPartitioned, place } = this.vertices[pairs];
    if (isMerged || isPartitioned) return this.#add({ kind: 'partition', keyed: name, side }, keyed, [pairs]);
    // The main thread has little time to spare.
    const windows = this.options.optimizes && place === 'workers' ? combinableWindowsOf(keyed) : undefined;
    return windows
      ? this.#add({ kind: 'combine', code: this.#indexOf(keyed.operator.code), windows }, keyed, [pairs])
      : pairs;
  }

  #union(node: StreamNode, given: number[], isByWatermark: boolean, runs: RunMerging): number {
    const place = this.#oneThreadFor(given);
    const inputs = given.map((input, n) => {
      const keyed = runs.keyed?.side === 'input' ? { ...runs.keyed, side: n } : runs.keyed;
      return this.#merged(input, node, String(n), place, isByWatermark, { ...runs, keyed });
    });
    const name = `${this.job.nameOf(node)}${node.is('union') ? '' : '.sides'}`;
    const sources = inputs.map((input) => this.#sourcesOf(input));
    return this.#add({ kind: 'union', isByWatermark, sources, hasTable: isAsOfJoin(node), ...runs }, node, inputs, {
      place,
      name,
    });
  }

  /** The input as one sequence, if it is in partitions. */
  #merged(
    input: number,
    node: StreamNode,
    role: string,
    place: Placement,
    isByWatermark: boolean,
    runs: RunMerging,
  ): number {
    if (!this.vertices[input].isPartitioned) return input;
    const name = `${this.job.nameOf(node)}.partitions.${role}`;
    const work: Work = { kind: 'union', isByWatermark, sources: [this.#sourcesOf(input)], ...runs };
    return this.#add(work, node, [input], { place, name, isPartitioned: false });
  }

  #serialized(input: number, node: StreamNode, isNeeded: boolean): number {
    return isNeeded ? this.#moved(input, node, this.#oneThreadFor([input])) : input;
  }

  #moved(input: number, node: StreamNode, place: Placement): number {
    return this.vertices[input].place === place ? input : this.#add({ kind: 'global' }, node, [input], { place });
  }

  /** What is on the main thread may be unable to leave it. */
  #oneThreadFor(inputs: number[]): Placement {
    return inputs.some((input) => this.vertices[input].place === 'main') ? 'main' : 'first';
  }

  #isBuffered(node: StreamNode): boolean {
    return this.options.isCheckpointed && buffersInput(node, this.job);
  }

  #demandOf(node: StreamNode): Demand {
    return this.#columns?.required.get(node) ?? WHOLE;
  }

  #sourcesOf(vertex: number): number[] {
    const { kind, inputs } = this.vertices[vertex];
    return kind === 'source' ? [vertex] : inputs.flatMap((input) => this.#sourcesOf(input));
  }

  #indexOf(code: UserCode | undefined): number {
    return code ? this.job.codes.indexOf(code) : -1;
  }

  #add(
    work: Work,
    node: StreamNode,
    inputs: number[],
    own: Partial<Pick<Vertex, 'place' | 'name' | 'origin' | 'isPartitioned'>> = {},
  ): number {
    const { place, isPartitioned } = this.vertices[inputs[0]] ?? {};
    if (work.kind === 'union') work.madeBy = checksumOfMaps(node);
    const vertex = { ...work, name: this.job.nameOf(node), origin: node.origin, inputs, place, isPartitioned, ...own };
    return this.vertices.push(this.options.hasWorkers ? vertex : { ...vertex, place: 'main' }) - 1;
  }
}
