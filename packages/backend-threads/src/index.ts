export { PortThreads } from './port-thread.ts';
export { TempFolder } from './temp-folder.ts';
export { ThreadBackend } from './thread-backend.ts';
export { handleTask } from './worker.ts';
