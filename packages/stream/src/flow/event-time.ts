import { types } from 'node:util';
import { type Batch, type Column, isTyped, recordAt, show, ThreadfoldError, valuesOf } from '@threadfold/codec';
import { describeOrigin } from '@threadfold/engine';
import type { VertexOf } from '../plan/vertex.ts';
import type { Chunk, Receiver, Routine, Stateful, WatermarkCause } from './chunk.ts';
import type { ControlEvent } from './control-events.ts';
import { selecting } from './loops.ts';
import { Numbers } from './numbers.ts';
import { attributing, snapshotOf, type TaskContext } from './task-context.ts';

/** The range of a Date. Within it, window bounds are exact. */
const LATEST = 8.64e15;
/** A jump past `maxJump` is believed once so many elements in a row have made it. */
const WITNESSES = 10;

/** Of the stream, or of one of its partitions. */
interface Clock {
  partition: number;
  watermark: number;
  silence: number;
  /** The times of the latest elements, if all of those were too far ahead. */
  jumps: number[];
  hasElements?: boolean;
}

/** Gives elements their timestamps, and moves the watermark after each one. */
export class EventTime implements Stateful {
  readonly #clocks = new Map<number, Clock>();
  readonly #select: ReturnType<typeof selecting>;
  readonly #times = new Numbers();
  readonly #watermarks = new Numbers();
  #cause: WatermarkCause | undefined;
  #hasWarned = false;

  constructor(
    private readonly context: TaskContext,
    private readonly vertex: VertexOf<'eventTime'>,
    private readonly next: Receiver,
  ) {
    this.#select = selecting(context, vertex);
  }

  readonly push = (chunk: Chunk): Routine => {
    const clock = this.#clockOf(chunk.partition?.[0] ?? 0);
    const isEmpty = chunk.batch.length === 0;
    const stamped = isEmpty ? undefined : attributing([this.vertex.origin], () => this.#stamp(chunk, clock));
    clock.silence = isEmpty ? clock.silence + (chunk.silence ?? 0) : 0;
    clock.hasElements ||= !isEmpty;
    const { idleAfter, awaitsFirstElement, advancesWhenIdle } = this.vertex;
    const idle = isEmpty && (chunk.idle || (clock.silence >= idleAfter && (clock.hasElements || !awaitsFirstElement)));
    const result = { ...chunk, ...stamped };
    // If several threads have a clock for one input, only one sees the barrier. Its watermark may be behind, which is safe,
    // since each operator that uses watermarks stores the highest that it has seen.
    if (chunk.barrier)
      result.events = [...(result.events ?? []), ...snapshotOf(this.context, this.vertex.name, [clock])];
    return this.next({
      ...result,
      watermark: chunk.watermark === Infinity ? Infinity : clock.watermark,
      idle,
      idleMs: idle && advancesWhenIdle ? Math.floor(clock.silence) : undefined,
    });
  };

  /** It takes effect with the next chunk. */
  raise(watermark: number): void {
    const clock = this.#clockOf(0);
    if (watermark > clock.watermark) Object.assign(clock, { watermark, silence: 0 });
  }

  #clockOf(partition: number): Clock {
    const clock = this.#clocks.get(partition) ?? {
      partition,
      watermark: -Infinity,
      silence: 0,
      jumps: [],
      hasElements: false,
    };
    this.#clocks.set(partition, clock);
    return clock;
  }

  #stamp(chunk: Chunk, clock: Clock): Partial<Chunk> {
    const [given, batch] = this.#select(chunk.batch);
    const times = this.#timesOf(given, batch);
    const watermarks = this.#watermarks.reused(times.length);
    const [lag, { maxJump }] = [this.vertex.maxOutOfOrder + 1, this.vertex];
    const believed = maxJump < Infinity ? withoutJumps(times, clock, lag, maxJump) : times;
    const moves = { last: -1, culprit: -1, furthest: -0.5 };
    mark(watermarks, believed, clock.watermark, lag, moves);
    const { last, culprit, furthest } = moves;
    const causeAt = (row: number) =>
      row < 0 ? this.#cause : { watermark: believed[row] - lag, furthest: 0, element: recordAt(batch, row) };
    const causes = [causeAt(culprit), causeAt(last)];
    if (causes[0]) causes[0].furthest = furthest;
    this.#cause = causes[1];
    const jumper =
      believed === times || this.#hasWarned
        ? -1
        : believed.findIndex((time, row) => time === -Infinity && watermarks[row] > -Infinity);
    const events =
      jumper < 0 ? chunk.events : [...(chunk.events ?? []), this.#warningOf(recordAt(batch, jumper), times[jumper])];
    if (last >= 0) clock.watermark = believed[last] - lag;
    return { batch, times, watermarks, causes: causes.filter((cause) => cause !== undefined), events };
  }

  #warningOf(element: unknown, time: number): ControlEvent {
    this.#hasWarned = true;
    const topic = describeOrigin(this.vertex.origin);
    const message = `${topic} gave ${time} as the time of ${show(element)}, which is more than maxJump ahead. It stays in its own windows, and moves the watermark only if ${WITNESSES} elements in a row are as far ahead.`;
    return { kind: 'warning', topic, message };
  }

  #timesOf(column: Column, batch: Batch): Float64Array {
    const given = isTyped(column) && column.type === 'date' ? column.times : valuesOf(column, batch.length);
    const times = this.#times.reused(batch.length);
    if (given instanceof Int32Array || given instanceof Float64Array) times.set(given.subarray(0, times.length));
    else
      for (let i = 0; i < times.length; i++)
        times[i] = typeof given[i] === 'number' || types.isDate(given[i]) ? Number(given[i]) : Number.NaN;
    const bad = floored(times);
    if (bad < 0) return times;
    throw new ThreadfoldError(
      'INVALID_TIMESTAMP',
      `${describeOrigin(this.vertex.origin)} gave ${show(valuesOf(column, batch.length)[bad])} as the time of ${show(recordAt(batch, bad))}. Return a Date or milliseconds since 1970, or filter such records out first.`,
    );
  }

  load(clocks: Clock[]): void {
    for (const clock of clocks)
      if (clock.watermark >= this.#clockOf(clock.partition).watermark)
        this.#clocks.set(clock.partition, {
          ...clock,
          silence: this.context.microBatch?.isContinued ? clock.silence : 0,
        });
  }
}

/** Gives the index of the first that is no time, or -1. */
function floored(times: Float64Array): number {
  for (let i = 0; i < times.length; i++) {
    if (!(Math.abs(times[i]) <= LATEST)) return i;
    // Adding 0 turns -0 into 0, which would otherwise show as a session's start.
    times[i] = Math.floor(times[i]) + 0;
  }
  return -1;
}

/** The rows of the last element to move the watermark, and of the one that left another furthest behind. */
interface Moves {
  last: number;
  culprit: number;
  furthest: number;
}

/** Code after the loop would be thrown away with it, as V8 optimises the loop before that code has ever run. */
function mark(watermarks: Float64Array, times: Float64Array, first: number, lag: number, moves: Moves): void {
  let watermark = +first;
  for (let i = 0; i < times.length; i++) {
    watermarks[i] = watermark;
    if (times[i] - lag > watermark) {
      watermark = times[i] - lag;
      moves.last = i;
    } else if (watermark - times[i] > moves.furthest && times[i] > -Infinity) {
      moves.furthest = watermark - times[i];
      moves.culprit = moves.last;
    }
  }
}

/** The times that may move the watermark. The very first element has nothing to be compared with but the second. */
function withoutJumps(times: Float64Array, { watermark, jumps }: Clock, lag: number, maxJump: number): Float64Array {
  let latest = watermark + lag;
  return times.map((given) => {
    let time = given;
    if (time - latest > maxJump) {
      if (jumps.push(time) < (latest === -Infinity ? 2 : WITNESSES)) return -Infinity;
      const lowest = Math.min(...jumps);
      time = Math.max(...jumps.filter((each) => each - lowest <= maxJump));
    }
    jumps.length = 0;
    latest = Math.max(latest, time);
    return time;
  });
}
