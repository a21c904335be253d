// Stands in for the suites' support/context.js. A Spark application takes seconds to start, so files share one.
import { Context } from 'threadfold';
import { testContext as ownContext } from '../../../threadfold/test/support/context.js';

export * from '../../../threadfold/test/support/context.js';

let shared;

export function testContext(options = {}) {
  if (Object.keys(options).length > 0) return ownContext(options);
  shared ??= new Context({ workers: 2 });
  return shared;
}
