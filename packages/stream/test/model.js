import fc from 'fast-check';
import { countWindow, session, sliding } from 'threadfold';

// Flink's rules by brute force: every window keeps its elements, and all windows are looked at after each element.
// An element is { key, time, id }, and a result lists the ids of its elements.

const small = (min, max) => fc.integer({ min, max });

export const specs = fc.oneof(
  fc
    .record({ kind: fc.constant('sliding'), size: small(1, 14), slide: small(1, 8), offset: small(-7, 7) })
    .map((spec) => ({ ...spec, offset: (spec.offset % spec.slide) + 0 })),
  small(1, 9).map((size) => ({ kind: 'sliding', size, slide: size, offset: 0 })),
  fc.record({ kind: fc.constant('session'), gap: small(1, 8) }),
  fc.record({ kind: fc.constant('count'), size: small(1, 6), slide: small(1, 6), flush: fc.boolean() }),
);

export const jobs = fc.record({ spec: specs, bound: small(0, 6), lateness: fc.oneof(fc.constant(0), small(1, 9)) });

/** Mostly rising times, with jumps both ways. */
export const elements = (maxLength) =>
  fc.array(fc.tuple(small(0, 3), small(0, 3), small(-12, 4)), { maxLength, size: 'max' }).map((steps) => {
    let clock = -20;
    return steps.map(([key, ahead, jitter], id) => {
      clock += ahead;
      return { key, time: clock + jitter, id };
    });
  });

export function windowsOf(input, { spec, bound, lateness }, onLate) {
  const keyed = input.withEventTime((e) => e.time, { maxOutOfOrder: bound }).keyBy((e) => e.key);
  if (spec.kind === 'count') return keyed.window(countWindow(spec.size, { slide: spec.slide, flush: spec.flush }));
  const windows = spec.kind === 'session' ? session(spec.gap) : sliding(spec.size, spec.slide, { offset: spec.offset });
  return keyed.window(windows, { allowedLateness: lateness, onLate });
}

/** Changes both its arguments' accumulators, so any sharing between windows shows. */
export const listIds = {
  createAccumulator: () => [],
  add(element, ids) {
    ids.push(element.id);
    return ids;
  },
  merge(a, b) {
    a.push(...b.splice(0));
    return a;
  },
  getResult: (ids) => ids.splice(0),
};

export function model(input, job) {
  return job.spec.kind === 'count' ? byCount(input, job.spec) : byTime(input, job);
}

function byCount(input, { size, slide, flush }) {
  const seen = new Map();
  const results = [];
  for (const { key, id } of input) {
    const ids = [...(seen.get(key) ?? []), id];
    seen.set(key, ids);
    if (ids.length % slide === 0) results.push({ key, value: ids.slice(-size) });
  }
  for (const [key, ids] of flush ? seen : []) {
    const value = ids.slice(Math.max(0, Math.ceil(ids.length / slide) * slide - size));
    if (ids.length % slide !== 0 && value.length > 0) results.push({ key, value });
  }
  return { results, late: [] };
}

function byTime(input, { spec, bound, lateness }) {
  let open = [];
  let watermark = -Infinity;
  const results = [];
  const late = [];
  const isExpired = ({ end }) => end - 1 + lateness <= watermark;
  const fire = ({ key, start, end, members }) =>
    results.push({ key, start, end, value: inReducerOrder(members, spec).map(({ id }) => id) });
  const raise = (to) => {
    const due = open.filter(({ end }) => end - 1 > watermark && end - 1 <= to);
    due.sort((a, b) => a.end - b.end).forEach(fire);
    watermark = Math.max(watermark, to);
    open = open.filter((window) => !isExpired(window));
  };
  for (const element of input) {
    // An element of a join brings its watermark with it.
    const { key, time, mark } = element;
    if (mark !== undefined) raise(mark);
    let taken = false;
    for (const [start, end] of spansOf(time, spec)) {
      const joins = (other) =>
        spec.kind === 'session' ? other.start <= end && other.end >= start : other.start === start;
      const joined = open.filter((other) => other.key === key && joins(other)).sort((a, b) => a.start - b.start);
      const window = {
        key,
        start: Math.min(start, ...joined.map((other) => other.start)),
        end: Math.max(end, ...joined.map((other) => other.end)),
        members: [...joined.flatMap(({ members }) => members), element],
      };
      if (isExpired(window)) continue;
      taken = true;
      open = [...open.filter((other) => !joined.includes(other)), window];
      if (window.end - 1 <= watermark) fire(window);
    }
    if (!taken && time + lateness <= watermark) late.push(element);
    if (mark === undefined) raise(time - bound - 1);
  }
  raise(Infinity);
  return { results, late };
}

function spansOf(time, { kind, gap, size, slide, offset }) {
  if (kind === 'session') return [[time, time + gap]];
  const starts = Array.from({ length: size }, (_, index) => time - size + 1 + index);
  return starts.filter((start) => (start - offset) % slide === 0).map((start) => [start, start + size]);
}

/** Slices in time order, and arrival order within each. Every window's start and end begins a slice. */
function inReducerOrder(members, { kind, size, slide, offset }) {
  if (kind === 'session') return members;
  const sliceOf = (time) =>
    (time - offset) % slide === 0 || (time - offset - size) % slide === 0 ? time : sliceOf(time - 1);
  return members.toSorted((a, b) => sliceOf(a.time) - sliceOf(b.time));
}

/** The order among keys is not part of the model. */
export const byKey = (results) => results.toSorted((a, b) => a.key - b.key);
