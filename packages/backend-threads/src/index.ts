export { ThreadBackend } from './thread-backend.ts';
export { handleTask } from './worker.ts';
