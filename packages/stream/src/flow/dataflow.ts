import { lineageOf, type Node, type NodeOf, type UserCode } from '../api/graph.ts';
import type { AnyFunction } from '../plan.ts';
import { applyStep, gather } from '../steps.ts';
import { blaming, fanOut, type Receiver, type Stateful } from './chunk.ts';
import { EventTime } from './event-time.ts';
import { Inlet } from './inlet.ts';
import type { Job } from './job.ts';
import { KeyedStage, type StageHost } from './keyed-stage.ts';
import type { Tally } from './tally.ts';
import { Union } from './union.ts';

export interface FlowHost extends StageHost {
  functionOf(code: UserCode): AnyFunction;
  output: { write(values: readonly unknown[]): void; isFull(): boolean };
}

export interface FlowState {
  operators: unknown[];
  tally: Tally;
  ended: boolean;
}

/** A job's operators on the main thread, joined up. It never waits: whoever drives it decides when things happen. */
export class Dataflow {
  readonly inlets = new Map<Node, Inlet>();
  readonly clocks = new Map<Node, EventTime>();
  readonly stages: KeyedStage[] = [];
  /** Whether the end of input has reached the output. */
  ended = false;
  /** Set while a checkpoint waits for the workers to finish, which no union may then hold up. */
  draining = false;
  readonly #stateful: Stateful[] = [];
  readonly #consumers = new Map<Node, Receiver[]>();

  constructor(
    private readonly job: Job,
    private readonly host: FlowHost,
  ) {
    this.#feed(job.root, this.#outlet());
    for (const node of job.nodes.toReversed()) if (!job.fused.has(node)) this.#build(node);
  }

  get isQuiet(): boolean {
    return this.stages.every((stage) => stage.isQuiet);
  }

  /** Moves results on, as far as there is room. */
  pump(): void {
    while (this.stages.some((stage) => stage.pump()));
  }

  tick(elapsed: number): void {
    for (const clock of this.clocks.values()) if (clock.isWaiting()) clock.wait(elapsed);
    for (const stage of this.stages) stage.tick();
  }

  /** Only while it is quiet. */
  save(): FlowState {
    return { operators: this.#stateful.map((each) => each.save()), tally: this.host.tally, ended: this.ended };
  }

  load({ operators, tally, ended }: FlowState): void {
    for (const [index, each] of this.#stateful.entries()) each.load(operators[index] as never);
    Object.assign(this.host.tally, tally);
    this.ended = ended;
  }

  #feed(node: Node, receiver: Receiver): void {
    this.#consumers.set(node, [receiver, ...(this.#consumers.get(node) ?? [])]);
  }

  #build(node: Node): void {
    const { host, job } = this;
    const index = job.stages.findIndex((stage) => stage.node === node);
    const next = fanOut(this.#consumers.get(index < 0 ? node : job.stages[index].tail) as Receiver[]);
    const keep = <S extends Stateful>(operator: S): S => {
      this.#stateful.push(operator);
      return operator;
    };
    if (node.kind === 'source') this.inlets.set(node, keep(new Inlet(next, host.tally)));
    else if (node.kind === 'step') this.#feed(node.inputs[0], this.#stepper(node, next));
    else if (node.kind === 'keyed') {
      this.stages[index] = keep(new KeyedStage(index, node, host.functionOf(node.key), host, next));
      this.#feed(node.inputs[0], this.stages[index]);
    } else if (node.kind === 'eventTime') {
      const sources = sourcesOf(node);
      const isWaiting = () =>
        sources.every((source) => this.inlets.get(source)?.waiting || this.inlets.get(source)?.ended);
      const clock = keep(new EventTime(node, host.functionOf(node.code), next, isWaiting));
      this.clocks.set(node, clock);
      this.#feed(node.inputs[0], clock);
    } else {
      // Pausing a source that also feeds the input being waited for would stop the stream for good.
      const independent = node.inputs.flatMap(sourcesOf).length === sourcesOf(node).length;
      const mode = { aligned: node.timed && job.feedsTimeWindows(node), mayHold: () => independent && !this.draining };
      const union = keep(new Union(node.inputs.length, mode, next));
      for (const [position, input] of node.inputs.entries()) this.#feed(input, union.input(position));
    }
  }

  #stepper({ step }: NodeOf<'step'>, next: Receiver): Receiver {
    const live = { ...step, code: this.host.functionOf(step.code) };
    return {
      push(chunk) {
        const { values, from } = blaming(step.origin, () => applyStep(live, chunk.values));
        const { times, marks } = chunk;
        const moved = from && times && marks && { times: gather(times, 1, from), marks: gather(marks, 1, from) };
        next.push({ ...chunk, values, ...moved });
      },
      isFull: () => next.isFull(),
    };
  }

  #outlet(): Receiver {
    const { output, tally } = this.host;
    return {
      push: ({ values, watermark }) => {
        tally.recordsOut += values.length;
        if (values.length > 0) output.write(values);
        if (watermark === Infinity) this.ended = true;
        else if (this.stages.length === 0 && watermark > -Infinity) tally.watermark = watermark;
      },
      isFull: () => output.isFull(),
    };
  }
}

function sourcesOf(node: Node): Node[] {
  return [...lineageOf(node)].filter(({ kind }) => kind === 'source');
}
