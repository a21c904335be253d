import { contentHashOf, hashOfData } from '@threadfold/closure';
import {
  type BlockRead,
  describeFields,
  type FieldRules,
  type InputFile,
  type Payload,
  type Placement,
  type Reduction,
  type Ref,
  type Scan,
  type Source,
  type Step,
} from '@threadfold/engine';
import { type Resource, withNeeds } from '../lineage/resources.ts';
import { dataSourceOf } from '../operators/scan.ts';

// Hashes the parts of a plan so that another run of the same job gets the same hash.
//
// Each type of the plan has a table here with a rule for every field. The tables are typed, so a new field or a new
// kind of step does not compile until it has a rule. Mark a field 'ignored' only if it cannot change the records that
// a successful task gives: it names a place in the source, differs in every run, or only tunes how the work is done.

type OfKind<Union, Kind> = Union extends { kind: infer Kinds } ? (Kind extends Kinds ? Union : never) : never;
type RulesByKind<Union extends { kind: string }> = {
  [Kind in Union['kind']]: FieldRules<Omit<OfKind<Union, Kind>, 'kind'>>;
};

function describeByKind<Union extends { kind: string }>(value: Union, rules: RulesByKind<Union>): unknown[] {
  return [value.kind, describeFields(value, rules[value.kind as Union['kind']] as FieldRules<Union>)];
}

/** The walk over the whole job supplies what a single plan does not hold. */
interface Context {
  resourceOf(payload: Payload): Resource;
  /** A number that stands for the dataset in every run, which its id does not. */
  numberOf(dataset: number): number;
  /** Is told of each input file, whose content is hashed apart. */
  onFile(file: InputFile): void;
}

export class PlanHasher {
  /** The tasks of a stage share their steps, and steps share their payloads. */
  readonly #steps = new WeakMap<Step, string>();
  readonly #contents = new Map<string, string>();
  readonly #stepRules: RulesByKind<Step>;
  readonly #sourceRules: RulesByKind<Exclude<Source, Scan>>;

  constructor(private readonly context: Context) {
    this.#stepRules = stepRules((ref) => this.#ref(ref));
    this.#sourceRules = sourceRules(context, (payload) => this.resource(context.resourceOf(payload)));
  }

  step(step: Step): string {
    if (!this.#steps.has(step)) this.#steps.set(step, hashOfData(describeByKind(step, this.#stepRules)));
    return this.#steps.get(step) as string;
  }

  /** Of a source with inputs, this covers only their number. */
  source(source: Source): string {
    if (source.kind !== 'scan') return hashOfData(describeByKind(source, this.#sourceRules));
    // The projection and the predicates leave out only what the job cannot observe, so they do not count.
    const { description, files = [] } = dataSourceOf(source).identityOf(source);
    for (const file of files) this.context.onFile(file);
    return hashOfData(description);
  }

  /** A range's bounds are left out: they come from the data, and have a warning of their own. */
  placement(placement: Placement): string {
    const buckets = { buckets: 'counts' } as const;
    const rules: RulesByKind<Placement> = {
      hash: buckets,
      spread: buckets,
      relayed: buckets,
      range: { ...buckets, ascending: 'counts', bounds: 'ignored' },
      custom: { ...buckets, fn: (ref) => this.#ref(ref) },
    };
    return hashOfData(describeByKind(placement, rules));
  }

  /** Its content, with that of the broadcast values that it refers to. */
  resource(resource: Resource): string {
    if (!this.#contents.has(resource.id)) {
      const hashOf = ({ captured, bytes }: Resource) => (captured ? contentHashOf(bytes) : hashOfData(bytes));
      this.#contents.set(resource.id, [...withNeeds([resource])].map(hashOf).join());
    }
    return this.#contents.get(resource.id) as string;
  }

  #ref(ref: Ref): unknown {
    return describeByKind<Ref>(ref, {
      captured: {
        payload: (payload) => this.resource(this.context.resourceOf(payload)),
        method: 'counts',
        lifecycle: 'counts',
        stateless: 'ignored',
      },
      generated: {
        source: 'counts',
        bindings: (bindings) => bindings.map(({ root, path }) => [this.#ref(root), path]),
      },
      builtin: { name: 'counts', args: 'counts', refs: (refs) => refs.map((inner) => this.#ref(inner)) },
    });
  }
}

function stepRules(ref: (ref: Ref) => unknown): RulesByKind<Step> {
  const plain = { origin: 'ignored' } as const;
  // A task that succeeds without skipping gives what it would give with skipping, so `onError` may change.
  const calling = { ...plain, fn: ref, skips: 'ignored' } as const;
  const reduction: FieldRules<Reduction> = {
    ...plain,
    zero: ref,
    create: ref,
    add: ref,
    // The rest is what the optimizer has derived from those functions, and the check of their laws.
    mutates: 'ignored',
    returns: 'ignored',
    picks: 'ignored',
    commutes: 'ignored',
    isPartial: 'ignored',
    check: 'ignored',
  };
  const reducing = { reduction: (value: Reduction) => describeFields(value, reduction) };
  return {
    map: calling,
    filter: calling,
    flatMap: calling,
    keyBy: calling,
    mapValues: calling,
    flatMapValues: calling,
    keys: plain,
    values: plain,
    pairs: plain,
    glom: plain,
    count: {},
    fold: reducing,
    combine: reducing,
    keyFilter: { ...plain, key: 'ignored', filter: 'ignored' },
    sort: { ...plain, ascending: 'counts' },
    topK: { ...plain, limit: 'counts', ascending: 'counts' },
    topKPerKey: { ...plain, limit: 'counts', keepsTies: 'counts' },
    markDistinct: plain,
    mapPartitions: { ...plain, fn: ref },
    mapAsync: { ...calling, batchSize: 'counts', calls: 'ignored' },
    foreach: { fn: ref },
    pipe: { ...plain, command: 'counts', env: 'counts', cwd: 'counts' },
  };
}

function sourceRules({ numberOf }: Context, payload: (payload: Payload) => string): RulesByKind<Exclude<Source, Scan>> {
  const read = (value: BlockRead) => describeFields(value, { dataset: numberOf, bucket: 'counts', writers: 'counts' });
  const composite = { inputs: (inputs: unknown[]) => inputs.length, origin: 'ignored' } as const;
  // What a join's plan changes is found by comparing the shuffles after it.
  return {
    range: { start: 'counts', step: 'counts', offset: 'counts', length: 'counts' },
    collection: { payload },
    typedArray: { payload, type: 'counts' },
    call: { connector: 'counts', procedure: 'counts', args: 'counts' },
    stored: { isCache: 'ignored', read },
    concat: { inputs: composite.inputs },
    zip: composite,
    cartesian: composite,
    subtract: composite,
    semiJoin: { ...composite, isAnti: 'counts', isBroadcast: 'ignored' },
    group: { ...composite, flat: 'counts' },
    join: { ...composite, keepLeft: 'counts', keepRight: 'counts', buildsLeft: 'ignored', isBroadcast: 'ignored' },
  };
}
