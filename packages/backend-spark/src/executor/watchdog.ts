import { Worker } from 'node:worker_threads';

// It has a thread of its own, so it works while the user's code spins.
const WATCH = `
const { parentPort, workerData } = require('node:worker_threads');
let children = [];
parentPort.on('message', (pids) => (children = pids));
const parent = process.ppid;
// Behind a shim that forks, the JVM is not the parent, and the shim may outlive it.
const jvmLives = () => {
  if (parent === workerData.jvm) return true;
  try {
    process.kill(workerData.jvm, 0);
    return true;
  } catch (error) {
    return error.code !== 'ESRCH';
  }
};
setInterval(() => {
  if (process.ppid === parent && jvmLives()) return;
  try {
    require('node:fs').rmSync(workerData.scratch, { recursive: true, force: true });
  } catch {}
  for (const pid of [...children, process.pid]) {
    try {
      process.kill(pid, 'SIGKILL');
    } catch {}
  }
}, 250);
`;

/** Sees to it that neither this process nor its children outlive the JVM. Gives the function that tells it of a child. */
export function watchOver(jvm: number, scratch: string): (pid: number, running: boolean) => void {
  const children = new Set<number>();
  const watchdog = new Worker(WATCH, { eval: true, execArgv: [], workerData: { jvm, scratch } });
  watchdog.unref();
  process.on('exit', () => {
    for (const pid of children) {
      try {
        process.kill(pid, 'SIGKILL');
      } catch {
        // It has ended by itself.
      }
    }
  });
  return (pid, running) => {
    if (running) children.add(pid);
    else children.delete(pid);
    watchdog.postMessage([...children]);
  };
}
