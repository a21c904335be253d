export { PortThreads } from './port-thread.ts';
export { ThreadBackend } from './thread-backend.ts';
export { handleTask } from './worker.ts';
