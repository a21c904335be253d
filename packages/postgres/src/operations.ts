export { contentMarkOf, planRanges } from './read/plan.ts';
export { readRange } from './read/range.ts';
export { statisticsOf } from './read/statistics.ts';
export { copyRows } from './write/copy.ts';
export { Load } from './write/load.ts';
export { StreamLoads } from './write/stream-loads.ts';
