// Piscina loads its entry with require(). Node aborts the whole process if a thread is ended while it requires an ES
// module, so the real entry is imported from here instead.
const loading = import(require('node:worker_threads').workerData.entryUrl);

// A stream's task names its own entry, as its thread may have been started for batch jobs.
module.exports = async (task) => {
  const own = await loading;
  return task.entryUrl ? (await import(task.entryUrl)).default(task.port) : own.default(task);
};
