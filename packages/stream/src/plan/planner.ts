// The physical planner of streams. It turns the logical plan into vertices, and places each on some threads.
import { type Demand, ofItem, WHOLE } from '@threadfold/codec';
import { traitsOf } from '@threadfold/ir';
import { requiredColumns } from '@threadfold/plan';
import { buffersInput } from './buffering.ts';
import type { Job } from './job.ts';
import { isElementStep, keyStepsOf, type NodeOf, type StreamNode, upstreamOf } from './nodes.ts';
import type { UserCode } from './user-code.ts';
import {
  type AnyFunction,
  type Placement,
  type Plan,
  type Step,
  type Timing,
  usesTime,
  type Vertex,
  type Work,
} from './vertex.ts';

export interface PlanOptions {
  /** If not, all runs on the main thread. */
  hasWorkers: boolean;
  prunes: boolean;
  isCheckpointed: boolean;
}

/** Whether it must see every element in turn, on one thread. */
function isSerial(node: StreamNode): boolean {
  if (node.is('keyed')) return keyStepsOf(node).some(isSerial);
  const { operator } = node;
  if (operator.kind === 'step' && operator.step.kind === 'mapAsync') return true;
  return operator.code?.mayKeepState === true || (operator.kind === 'eventTime' && keepsClock(operator.timing));
}

const keepsClock = ({ idleAfter, maxJump }: Timing) => idleAfter < Infinity || maxJump < Infinity;

/** Workers cost a copy of each element that they hand back, so they must have something to do. */
export function needsWorkers({ keyed, sources, nodes }: Job): boolean {
  const isFrom = (from: string) => sources.some(({ operator }) => operator.reading.from === from);
  const steps = nodes.filter(isElementStep);
  return keyed.length > 0 || isFrom('partitions') || (isFrom('worker') && steps.length > 0 && !steps.some(isSerial));
}

export function planOf(job: Job, options: PlanOptions): Plan {
  const waitsForClock = ({ operator, hasEventTime }: StreamNode) =>
    operator.kind === 'eventTime'
      ? operator.timing.idleAfter < Infinity
      : operator.kind === 'keyed' && !hasEventTime && usesTime(operator.plan);
  return {
    vertices: new Planner(job, options).vertices,
    changes: job.codes.map(({ mayMutate }) => mayMutate),
    spoils: job.codes.map(
      ({ mayMutate, original }) =>
        typeof original === 'function' && (mayMutate || traitsOf(original as AnyFunction).mutates !== 'none'),
    ),
    identities: job.codes.map(({ id }) => id),
    needsTicks: job.nodes.some(waitsForClock),
  };
}

/** Decides what runs where. Work stays on the thread that has the elements, until it needs them all or by key. */
class Planner {
  readonly vertices: Vertex[] = [];
  /** The vertex that gives each node's elements. */
  readonly #outputs = new Map<StreamNode, number>();
  /** It is undefined if columns are not pruned. */
  readonly #requiredColumns: Map<StreamNode, Demand> | undefined;

  constructor(
    private readonly job: Job,
    private readonly options: PlanOptions,
  ) {
    const needsWholeInput = (node: StreamNode) => options.isCheckpointed && buffersInput(node, job);
    this.#requiredColumns = options.prunes ? requiredColumns(job.root, needsWholeInput) : undefined;
    for (const node of job.nodes) this.#outputs.set(node, this.#plan(node));
    const { root } = job;
    const last = this.#merged(this.#outputs.get(root) as number, root, 'outlet', 'main');
    if (this.vertices[last].kind === 'orderedMerge') this.vertices[last].place = 'main';
    this.#add({ kind: 'sink' }, root, [this.#moved(last, root, 'main')]);
  }

  #plan(node: StreamNode): number {
    if (node.is('source')) return this.#source(node);
    const inputs = upstreamOf(node).map((input) => this.#outputs.get(input) as number);
    if (node.is('keyed')) return this.#keyed(node, inputs);
    if (node.is('union')) return this.#union(node, inputs, this.job.isAligned(node));
    if (node.is('eventTime')) return this.#eventTime(node, inputs[0]);
    // Exchanges and `keyBy` steps are planned with their keyed operator, so only the other steps are left.
    return this.#step(node as NodeOf<'step'>, inputs[0]);
  }

  #eventTime(node: NodeOf<'eventTime'>, input: number): number {
    const { code, timing } = node.operator;
    // Each partition has a clock of its own, where it is read.
    const moves = this.vertices[input].isPartitioned ? code.mayKeepState : isSerial(node);
    const work: Work = { kind: 'eventTime', code: this.#indexOf(code), ...timing };
    return this.#add(work, node, [this.#serialized(input, node, moves)]);
  }

  #step(node: NodeOf<'step'>, given: number): number {
    const { operator, origin } = node;
    const code = this.#indexOf(operator.code);
    if (operator.step.kind === 'mapAsync') {
      const work: Work = { kind: 'mapAsync', code, calls: operator.step.calls, sources: this.#sourcesOf(given) };
      return this.#add(work, node, [given], { place: this.#oneThreadFor([given]) });
    }
    const step = { kind: operator.step.kind as Step['kind'], code, origin, demand: this.#demandOf(node) };
    const isAlone = this.job.consumersOf(node.inputs[0]).length === 1;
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
    const place = ({ main: 'main', worker: 'first', partitions: 'workers' } as const)[reading.from];
    const isPartitioned = reading.from === 'partitions';
    const source = this.#add({ kind: 'source', demand, code: this.#indexOf(code), ...reading }, node, [], {
      place,
      isPartitioned,
    });
    if (reading.from === 'worker')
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

  #keyed(node: NodeOf<'keyed'>, inputs: number[]): number {
    const isJoin = inputs.length > 1;
    const { plan, code, onLate } = node.operator;
    const isTimed = node.hasEventTime;
    const isAligned = isTimed && usesTime(plan);
    const pairs = keyStepsOf(node).map((keyBy, side) => {
      const { operator, origin } = keyBy;
      const work: Work = {
        kind: 'keyBy',
        code: this.#indexOf(operator.code),
        demand: ofItem(this.#demandOf(keyBy), 1, 2),
        side: isJoin ? side : undefined,
      };
      return this.#add(work, node, [this.#serialized(inputs[side], node, isSerial(keyBy))], { origin });
    });
    const input = isJoin ? this.#union(node, pairs, isAligned) : this.#merged(pairs[0], node, '0', 'first', isAligned);
    const work: Work = {
      kind: 'keyed',
      ...plan,
      code: this.#indexOf(code),
      migrate: this.#indexOf(node.operator.migrate),
      isTimed,
      returnsLate: onLate !== undefined,
      steps: [],
    };
    return this.#add({ kind: 'orderedMerge', isTimed }, node, [this.#add(work, node, [input], { place: 'workers' })]);
  }

  #union(node: StreamNode, given: number[], isAligned: boolean): number {
    const place = this.#oneThreadFor(given);
    const inputs = given.map((input, n) => this.#merged(input, node, String(n), place, isAligned));
    const name = `${this.job.nameOf(node)}${node.is('union') ? '' : '.sides'}`;
    return this.#add(
      { kind: 'union', isAligned, sources: inputs.map((input) => this.#sourcesOf(input)) },
      node,
      inputs,
      { place, name },
    );
  }

  /** The input as one sequence, if it is in partitions. */
  #merged(input: number, node: StreamNode, role: string, place: Placement, isAligned = false): number {
    if (!this.vertices[input].isPartitioned) return input;
    const name = `${this.job.nameOf(node)}.partitions.${role}`;
    return this.#add({ kind: 'union', isAligned, sources: [this.#sourcesOf(input)] }, node, [input], {
      place,
      name,
      isPartitioned: false,
    });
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

  #demandOf(node: StreamNode): Demand {
    return this.#requiredColumns?.get(node) ?? WHOLE;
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
    const vertex = { ...work, name: this.job.nameOf(node), origin: node.origin, inputs, place, isPartitioned, ...own };
    return this.vertices.push(this.options.hasWorkers ? vertex : { ...vertex, place: 'main' }) - 1;
  }
}
