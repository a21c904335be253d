import { parallelize } from 'threadfold';

const sum: number = await parallelize([14, 21, 88, 99, 455]).reduce((a, b) => a + b);
console.log(JSON.stringify({ answer: [sum], times: [] }));
