// A broker can look up a time only among the messages that it has. So a Date in `from` or `until` that lies in the future
// stays in each partition's position, and becomes an offset when the reader meets the first message at or after it.
import type { Kafka } from './client.ts';
import type { Fetched } from './fetch.ts';
import { messagesIn } from './records.ts';
import { type Position, stopOf } from './types.ts';

/** The position as far as this response settles it. `askedAt` is the clock's reading from before the request. */
export function withTimesResolved(kafka: Kafka, position: Position, fetched: Fetched, askedAt: number): Position {
  if (position.fromTime === undefined && position.untilTime === undefined) return position;
  const resolved = { ...position };
  const { messages, next } = messagesIn(kafka, fetched, position.offset, stopOf(position));
  messages(({ offset, timestamp }) => {
    if (timestamp >= (resolved.fromTime ?? Infinity)) Object.assign(resolved, { offset, fromTime: undefined });
    if (timestamp >= (resolved.untilTime ?? Infinity)) Object.assign(resolved, { end: offset, untilTime: undefined });
  });
  if (resolved.fromTime !== undefined) resolved.offset = next;
  // A quiet partition ends by the clock, once all that it had by then has been read.
  if (askedAt >= (resolved.untilTime ?? Infinity) && next >= fetched.stableOffset)
    Object.assign(resolved, { end: next, untilTime: undefined });
  return resolved;
}
