import { createHarness, type HarnessOptions, type Stream, type StreamHarness } from '@threadfold/stream';
import { library } from './streams.ts';

export type { HarnessInput, StreamHarness } from '@threadfold/stream';

/**
 * Runs the stream that `build` makes, with no threads and a clock of its own. It has an input for each of `build`'s
 * parameters. A function that could not travel to a worker is refused here too.
 * @example
 * const harness = await streamHarness((input) => input.keyBy(() => 'all').reduce((a, b) => a + b));
 * harness.push(1, 2);
 * harness.output(); // [{ key: 'all', value: 1 }, { key: 'all', value: 3 }]
 */
export function streamHarness<In, Out>(
  build: (...inputs: Stream<In>[]) => Stream<Out>,
  options?: HarnessOptions,
): Promise<StreamHarness<In, Out>> {
  return createHarness(library, build, options);
}
