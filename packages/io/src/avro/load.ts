export type { AvroMessages, AvroType } from './messages.ts';

/** Loaded on first use, so that a program without Avro does not pay for it. */
export const loadAvroMessages = () => import('./messages.ts');
