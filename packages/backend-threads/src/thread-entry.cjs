// Piscina loads its entry with require(). Node aborts the whole process if a thread is ended while it requires an ES
// module, so the real entry is imported from here instead.
const loading = import(require('node:worker_threads').workerData.entryUrl);

module.exports = async (task) => (await loading).default(task);
