/** The larger part of the compiler, once it has been loaded. Until then, all loops are plain. */
export let optimizer: typeof import('./optimizer.ts') | undefined;

/** A small job is over before this would be, so it is left to the tasks that may gain from it. */
export async function loadOptimizer(): Promise<void> {
  optimizer ??= await import('./optimizer.ts');
}
