import { LawSampler } from '../laws/sampler.ts';
import type { Reduction } from '../plan.ts';
import { type AnyFunction, identityOf } from '../task/functions.ts';
import type { TaskScope } from '../task/scope.ts';

/** A reduction's live functions, and the text that calls them without letting them change anything but their own. */
export class BoundReduction {
  readonly zero: unknown;
  readonly create: AnyFunction | undefined;
  readonly add: AnyFunction;
  readonly sampler: LawSampler | undefined;
  readonly identity: string;
  /** Declares the variables that `first` and `next` use. */
  readonly before = 'const { zero, create, add, sampler } = sink.reduction;';

  constructor(
    readonly plan: Reduction,
    scope: TaskScope,
  ) {
    this.zero = plan.zero && scope.functions.get(plan.zero);
    this.create = plan.create && scope.functions.get(plan.create);
    this.add = scope.functions.get(plan.add);
    this.sampler = LawSampler.for(plan);
    if (this.sampler) scope.samplers.push(this.sampler);
    this.identity = `${Boolean(plan.zero)} ${identityOf(plan.create)} ${identityOf(plan.add)} ${plan.mutates} ${JSON.stringify(plan.returns)}`;
  }

  /** An expression for the accumulator after its first value. The value may be shared, so a reducer gets a copy. */
  first(value: string): string {
    if (this.plan.zero) return this.next('copy(zero)', value, 'zero');
    const created = this.plan.create ? `create(${value})` : value;
    return this.plan.mutates === 'none' ? created : `copy(${created})`;
  }

  /** The same for a later value. An unknown reducer might keep part of that value and change it on the next call. */
  next(accumulator: string, value: string, likeAccumulator = accumulator): string {
    if (this.plan.mutates !== 'any') return `add(${accumulator}, ${value})`;
    return `(typeof ${likeAccumulator} === 'object' && ${likeAccumulator} !== null
      ? add(${accumulator}, copy(${value})) : copy(add(${accumulator}, ${value})))`;
  }

  sample(key: string, value: string, careful: boolean): string {
    return careful ? `if (sampler !== undefined) sampler.observe(${key}, ${value});` : '';
  }
}
