import type { Outline } from '@threadfold/closure';
import { type Demand, isPrunable, WHOLE } from '@threadfold/codec';
import { demandBefore, demandOfParameter, NOTHING, ofAnyItem, ofItem, pair, union } from '@threadfold/compiler';
import {
  isElementStep,
  type Origin,
  type Pipeline,
  type Reduction,
  type Ref,
  type Source,
  type Step,
} from '@threadfold/engine';
import type { ColumnsRead } from './events.ts';

const FORMATS_WITH_COLUMNS = ['csv', 'json', 'parquet'];

/** A demand, with the step that made it one for whole records. */
interface Reasoned {
  demand: Demand;
  forcedBy?: Origin;
}

/** Works backwards through a stage's pipelines, to tell each source how much of its records can be observed. */
export class Demands {
  /** The tasks of a stage share their steps, so each is looked at once. */
  readonly #known = new Map<Step, Map<Reasoned, Reasoned>>();
  readonly #columns = new Map<unknown, ColumnsRead>();
  readonly #whole: Reasoned = { demand: WHOLE };

  constructor(private readonly outlineOf: (payloadId: string) => Outline | undefined) {}

  place({ source, steps }: Pipeline, wanted = this.#whole): void {
    if (!canUseDemand(source)) return;
    const { demand, forcedBy } = steps.reduceRight((after, step) => this.#before(step, after), wanted);
    if (source.kind === 'file') {
      source.demand = demand;
      this.#columns.set(source.spec, { format: source.spec.format, names: namesIn(demand), forcedBy });
    } else if ('inputs' in source) {
      for (const [n, input] of source.inputs.entries())
        this.place(input, { demand: demandOfInput(source, n, demand), forcedBy });
    }
  }

  get description(): { columns?: ColumnsRead[] } {
    return this.#columns.size > 0 ? { columns: [...this.#columns.values()] } : {};
  }

  #before(step: Step, after: Reasoned): Reasoned {
    const known = this.#known.get(step) ?? new Map<Reasoned, Reasoned>();
    this.#known.set(step, known);
    if (!known.has(after)) {
      const demand = this.#demandBefore(step, after.demand);
      const origin =
        'reduction' in step ? step.reduction.origin : 'fn' in step && 'origin' in step ? step.origin : undefined;
      // What is passed on whole to a step that wants it whole was not forced by this one.
      const isCause =
        origin && !(after.demand === WHOLE && step.kind === 'filter') && this.#demandBefore(step, NOTHING) === WHOLE;
      known.set(after, { demand, forcedBy: isCause ? origin : demand === WHOLE ? after.forcedBy : undefined });
    }
    return known.get(after) as Reasoned;
  }

  #demandBefore(step: Step, after: Demand): Demand {
    if (isElementStep(step))
      return demandBefore(step.kind, (result) => ('fn' in step ? this.#ofParameter(step.fn, 0, result) : WHOLE), after);
    switch (step.kind) {
      case 'count':
        return NOTHING;
      case 'fold':
        return this.#ofValues(step.reduction);
      case 'combine':
        return pair(WHOLE, this.#ofValues(step.reduction));
      case 'sort':
        return pair(WHOLE, ofItem(after, 1, 2));
      case 'glom':
        return ofAnyItem(after);
      case 'mapAsync':
      case 'foreach':
        return this.#ofParameter(step.fn, 0, WHOLE);
      default:
        return WHOLE;
    }
  }

  /** An accumulator is always wanted whole, and so is a value that the check of a reducer's laws takes for one. */
  #ofValues({ zero, create, add, check }: Reduction): Demand {
    if (check?.direct) return WHOLE;
    return union(
      this.#ofParameter(add, 1, WHOLE),
      zero ? NOTHING : create ? this.#ofParameter(create, 0, WHOLE) : WHOLE,
    );
  }

  #ofParameter(ref: Ref, index: number, result: Demand): Demand {
    if (ref.kind === 'captured') {
      const outline = this.outlineOf(ref.payload.id);
      return demandOfParameter(ref.method ? outline?.parts.get(ref.method) : outline, index, result);
    }
    switch (ref.name) {
      case 'one':
      case 'increment':
      case 'inCell':
        return NOTHING;
      case 'identity':
        return result;
      case 'numbering':
      case 'asKey':
        return ofItem(result, 0, 2);
      case 'aggregatorAdd':
      case 'aggregatorCreate':
        return this.#ofParameter(ref.refs.at(-1) as Ref, 0, WHOLE);
      default:
        return WHOLE;
    }
  }
}

function canUseDemand(source: Source): boolean {
  if ('inputs' in source) return source.inputs.some((input) => canUseDemand(input.source));
  return source.kind === 'file' && FORMATS_WITH_COLUMNS.includes(source.spec.format);
}

function demandOfInput(source: Extract<Source, { inputs: Pipeline[] }>, n: number, demand: Demand): Demand {
  const value = ofItem(demand, 1, 2);
  switch (source.kind) {
    case 'concat':
      return demand;
    case 'zip':
    case 'cartesian':
      return ofItem(demand, n, 2);
    case 'join':
      return pair(WHOLE, ofItem(value, n, 2));
    case 'group':
      return pair(WHOLE, ofAnyItem(source.flat ? value : ofItem(value, n, source.inputs.length)));
  }
}

function namesIn(demand: Demand): string[] | undefined {
  if (!isPrunable(demand)) return undefined;
  return [...demand.fields].flatMap(([name, part]) => {
    const inner = namesIn(part) ?? [];
    return inner.length > 0 ? inner.map((path) => `${name}.${path}`) : [name];
  });
}
