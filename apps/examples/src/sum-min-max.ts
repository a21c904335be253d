// The smallest job: three reductions of one list, on the default context.
import { parallelize } from 'threadfold';

const numbers = parallelize([14, 21, 88, 99, 455]);

console.log('sum', await numbers.reduce((a, b) => a + b));
console.log('min', await numbers.reduce(Math.min));
console.log('max', await numbers.reduce(Math.max));
