export interface SparkSettings {
  master: string;
  appName: string;
  conf: Record<string, string>;
  /** How many tasks are expected to run at once. They share `memory`. */
  workers: number;
  memory: number;
  maxTaskAttempts: number;
  /** The built package's `dist` folder, with the executor's entry and the bridge's source. */
  distFolder: string;
}

/** How many tasks the cluster will run at once, if the settings tell. It must be known before Spark has started. */
export function coresOf(master: string, conf: Record<string, string>): number | undefined {
  const [, executors = conf['spark.executor.instances'], cores = conf['spark.executor.cores'] ?? 1] =
    /^local-cluster\[\s*(\d+)\s*,\s*(\d+)/.exec(master) ?? [];
  const counts = [conf['spark.default.parallelism'], conf['spark.cores.max'], Number(executors) * Number(cores)];
  return counts.map(Number).find((count) => Number.isInteger(count) && count > 0);
}
