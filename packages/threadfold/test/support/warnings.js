import { vi } from 'vitest';

/** What the driver writes to stderr during the action. */
export async function warningsOf(action) {
  const write = vi.spyOn(process.stderr, 'write').mockImplementation(() => true);
  try {
    await action();
    return write.mock.calls.map(([text]) => String(text));
  } finally {
    write.mockRestore();
  }
}
