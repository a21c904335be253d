export { planScan, statisticsOf } from './read/plan.ts';
export { locateRecord, readSplits } from './read/scan.ts';
export { removeMatches } from './write/rewrite.ts';
export { StreamAppends } from './write/stream-appends.ts';
export { writePart } from './write/task.ts';
export { Transaction } from './write/transaction.ts';
