import { readSync, writevSync } from 'node:fs';
import { decode, encode, type Message } from '../frames.ts';
import type { FromNode, ToNode } from '../protocol.ts';

// The pipes to the executor's JVM. They block, because a task reads its blocks synchronously.
const INPUT = 3;
const OUTPUT = 4;

export function send(header: FromNode, ...parts: Uint8Array[]): void {
  let runs = encode(header, parts);
  while (runs.length > 0) {
    let written = writevSync(OUTPUT, runs);
    runs = runs.flatMap((run) => {
      const rest = run.subarray(Math.max(0, written));
      written -= run.length;
      return rest.length > 0 ? [rest] : [];
    });
  }
}

/** Ends the process if the JVM is gone. */
export function receive<Type extends ToNode['type']>(): Message<Extract<ToNode, { type: Type }>> {
  const steps = decode<Extract<ToNode, { type: Type }>>();
  for (let step = steps.next(); ; step = steps.next()) {
    if (step.done) return step.value;
    for (let filled = 0; filled < step.value.length; ) {
      const count = readSync(INPUT, step.value, filled, step.value.length - filled, null);
      if (count === 0) process.exit();
      filled += count;
    }
  }
}
