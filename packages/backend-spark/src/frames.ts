// A message is the number of its runs of bytes, their lengths, and the runs: first the header as JSON, then the parts.
// Numbers are 32 bits, big-endian.

export interface Message<Header> {
  header: Header;
  parts: Uint8Array[];
}

export function encode(header: object, parts: Uint8Array[] = []): Uint8Array[] {
  const runs = [Buffer.from(JSON.stringify(header)), ...parts];
  const lengths = Buffer.allocUnsafe(4 + 4 * runs.length);
  lengths.writeInt32BE(runs.length);
  for (const [index, run] of runs.entries()) lengths.writeInt32BE(run.length, 4 + 4 * index);
  return [lengths, ...runs];
}

/** Decodes one message. It yields each buffer that it needs filled, so blocking and streaming readers can share it. */
export function* decode<Header>(): Generator<Buffer, Message<Header>> {
  const count = Buffer.allocUnsafe(4);
  yield count;
  const lengths = Buffer.allocUnsafe(4 * count.readInt32BE());
  yield lengths;
  const runs = Array.from({ length: lengths.length / 4 }, (_, n) => Buffer.allocUnsafe(lengths.readInt32BE(4 * n)));
  for (const run of runs) if (run.length > 0) yield run;
  return { header: JSON.parse(runs[0].toString()), parts: runs.slice(1) };
}

/** Gives a function to feed with a stream's chunks. */
export function messageReader<Header>(onMessage: (message: Message<Header>) => void): (chunk: Buffer) => void {
  let steps = decode<Header>();
  let target = steps.next().value as Buffer;
  let filled = 0;
  return (chunk) => {
    for (let offset = 0; offset < chunk.length; ) {
      const copied = chunk.copy(target, filled, offset);
      offset += copied;
      filled += copied;
      if (filled < target.length) return;
      const step = steps.next();
      if (step.done) steps = decode();
      target = step.done ? (steps.next().value as Buffer) : step.value;
      filled = 0;
      if (step.done) onMessage(step.value);
    }
  };
}
