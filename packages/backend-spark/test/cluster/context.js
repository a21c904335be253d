// Stands in for the suites' support/context.js. A Spark application takes seconds to start, so files share one.
import { Context } from 'threadfold';
import { testContext as ownContext } from '../../../threadfold/test/support/context.js';

export * from '../../../threadfold/test/support/context.js';

let shared;

/** The suites' streams run on the cluster too, unless they say where. */
const streams = Object.getPrototypeOf(new Context({ master: 'local[1]' }).stream([]));
for (const [prototype, method, at] of [
  [streams, 'sinkTo', 1],
  [streams, 'collect', 0],
  [streams, 'iterate', 0],
  [streams, 'print', 0],
  [Context.prototype, 'runStreams', 1],
]) {
  const original = prototype[method];
  prototype[method] = function (...args) {
    args[at] = { runOn: 'cluster', ...args[at] };
    return original.apply(this, args);
  };
}

export function testContext(options = {}) {
  if (Object.keys(options).length > 0) return ownContext(options);
  shared ??= new Context({ workers: 2 });
  return shared;
}
