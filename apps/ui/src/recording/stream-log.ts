import type { Stream } from '../report.ts';
import { type StreamEvent, shortened } from './events.ts';

const MOST_STREAMS = 50;
const MOST_SAMPLES = 400;

/** The latest streams. A long one keeps its whole history, in ever fewer samples a minute. */
export class StreamLog {
  readonly streams = new Map<number, Stream>();

  add(event: StreamEvent, time: number): void {
    if (event.type === 'streamStart') {
      const { streamId: id, name } = event;
      const samples = [{ time, recordsIn: 0, recordsOut: 0, lateRecords: 0, watermark: null }];
      this.streams.set(id, { id, name, status: 'running', start: time, counters: {}, samples });
      const oldest = [...this.streams.values()].find(({ end }) => end !== undefined);
      if (oldest && this.streams.size > MOST_STREAMS) this.streams.delete(oldest.id);
      return;
    }
    const stream = this.streams.get(event.streamId);
    if (!stream) return;
    const { recordsIn, recordsOut, lateRecords, counters } = event;
    // The end of the input moves the watermark to infinity, which says nothing and which JSON cannot hold.
    const watermark = Number.isFinite(event.watermark) ? event.watermark : (stream.samples.at(-1)?.watermark ?? null);
    stream.counters = counters;
    stream.samples.push({ time, recordsIn, recordsOut, lateRecords, watermark });
    if (stream.samples.length > MOST_SAMPLES) thin(stream);
    if (event.type === 'streamProgress') {
      const { stateKeys, stateBytes, lag, operators, backpressure, lastCheckpoint: last } = event;
      Object.assign(stream, { stateKeys, stateBytes, lag, operators, backpressure });
      if (last) stream.lastCheckpoint = { ...last, time: time - (Date.now() - last.time) };
      return;
    }
    const error = shortened(event.error);
    Object.assign(stream, { end: time, status: error === undefined ? 'succeeded' : 'failed', error });
  }

  stop(end: number): void {
    for (const stream of this.streams.values())
      if (stream.end === undefined) Object.assign(stream, { end, status: 'stopped' });
  }
}

/** Drops the sample whose neighbours are closest together. Totals are running ones, so no record goes uncounted. */
function thin({ samples }: Stream): void {
  const gapAround = (n: number) => samples[n + 1].time - samples[n - 1].time;
  let densest = 1;
  for (let n = 2; n < samples.length - 1; n++) if (gapAround(n) < gapAround(densest)) densest = n;
  samples.splice(densest, 1);
}
