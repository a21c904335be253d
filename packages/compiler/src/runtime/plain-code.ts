/** Counts the times that a loop on this thread has called lambdas that are not compiled, which may have changed anything. */
export const plainCode = { runs: 0 };
