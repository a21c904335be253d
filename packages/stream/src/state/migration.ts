// Converts the restored state of a keyed operator whose code has changed: by the user's `migrate` if its `version` has been
// raised, and otherwise by matching the parts of `aggregators.all` by name.
import { copy } from '@threadfold/codec';
import type { StateSchema } from '../plan/operator-ids.ts';
import type { AggregatorLayout, KeyedPlan, VertexOf } from '../plan/vertex.ts';
import type { StreamAggregator } from '../types.ts';
import type {
  BufferedJoinRecord,
  JoinedElements,
  KeyRecord,
  ProcessRecord,
  RollingRecord,
  SessionsRecord,
  SlicesRecord,
} from './records.ts';

type Convert = (value: unknown) => unknown;

type StoredFields = KeyRecord &
  Partial<RollingRecord & SlicesRecord & SessionsRecord & ProcessRecord & BufferedJoinRecord>;

/** Undefined if the state needs no conversion. The function changes the state that it is given. */
export function migrationOf(
  stored: StateSchema,
  vertex: VertexOf<'keyed'>,
  functions: unknown[],
): ((state: KeyRecord) => void) | undefined {
  const convert = converterOf(stored, vertex, functions);
  return convert && ((state) => convertValues(state, forAccumulators(vertex, convert), convert));
}

function converterOf(
  { version, layout }: StateSchema,
  vertex: VertexOf<'keyed'>,
  functions: unknown[],
): Convert | undefined {
  const migrate = functions[vertex.migrate] as (state: unknown, fromVersion: number) => unknown;
  if (version !== vertex.version) return (state) => synchronous(migrate(state, version));
  if (!Array.isArray(layout) || JSON.stringify(layout) === JSON.stringify(vertex.layout)) return undefined;
  const aggregator = functions[vertex.code] as StreamAggregator<unknown, unknown, unknown>;
  return (accumulator) =>
    byName(accumulator, layout, copy(aggregator.createAccumulator()), vertex.layout as AggregatorLayout);
}

function synchronous(result: unknown): unknown {
  if (!(result instanceof Promise)) return result;
  result.catch(() => {});
  throw new TypeError('migrate returned a promise. It must return the new state itself.');
}

/** The accumulator of `aggregators.all` is the list of those of its parts. A part that is new keeps its `empty` one. */
function byName(old: unknown, oldLayout: AggregatorLayout, empty: unknown, layout: AggregatorLayout): unknown {
  if (typeof layout === 'string' || typeof oldLayout === 'string') return old;
  return layout.map(([name, part], n) => {
    const [at, emptyPart] = [oldLayout.findIndex(([oldName]) => oldName === name), (empty as unknown[])[n]];
    return at < 0 ? emptyPart : byName((old as unknown[])[at], oldLayout[at][1], emptyPart, part);
  });
}

/** A window's `process` and a window join keep a list of elements in place of an accumulator, and each is converted. */
function forAccumulators({ fold }: KeyedPlan, convert: Convert): Convert {
  if (fold.kind === 'process') return (list) => (list as unknown[]).map((element) => convert(element));
  if (fold.kind !== 'windowJoin') return convert;
  return (sides) => (sides as JoinedElements).map((side) => side.map((element) => convert(element)));
}

function convertValues(state: StoredFields, ofAccumulator: Convert, ofValue: Convert): void {
  if (state.started) state.accumulator = ofAccumulator(state.accumulator);
  if (state.value !== undefined) state.value = ofValue(state.value);
  for (const side of state.sides ?? []) side.values = side.values.map((element) => ofValue(element));
  for (const window of state.sessions ?? state.slices ?? []) window.accumulator = ofAccumulator(window.accumulator);
  if (!state.slices) return;
  // These are cached merges of the old accumulators.
  for (const slice of state.slices) slice.suffix = undefined;
  Object.assign(state, { split: -Infinity, covered: -Infinity, back: undefined, hasBack: false });
}

/**
 * Up to version 2, a window join's accumulator was a list with a `[[left], []]` or `[[], [right]]` for each element. This
 * converts such a record.
 */
export function upgradeWindowJoin(state: StoredFields): void {
  for (const window of state.sessions ?? state.slices ?? []) {
    const list = window.accumulator as JoinedElements[];
    window.accumulator = [0, 1].map((side) => list.flatMap((sides) => sides[side]));
  }
}
