export { type Batch, type Batches, batchOf } from './batch.ts';
export { ThreadfoldError } from './errors.ts';
