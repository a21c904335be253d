import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { runsFromOwnFiles } from '@threadfold/closure';
import { ThreadfoldError } from '@threadfold/codec';
import { BUNDLED } from './bundled.ts';

/** Says at once what would otherwise fail later and obscurely. */
export function assertCanRunHere(): void {
  const runtime = ['Bun', 'Deno'].find((name) => name in globalThis);
  if (runtime) {
    throw new ThreadfoldError(
      'UNSUPPORTED_RUNTIME',
      `threadfold does not run under ${runtime}, as it needs Node's inspector to capture closures. Run the job with node, tsx or \`npx threadfold submit\`.`,
    );
  }
  if (!runsFromOwnFiles() || !existsSync(ownFile('thread-entry.cjs'))) throw new ThreadfoldError('BUNDLED', BUNDLED);
}

/** A file of the built package. */
export function ownFile(name: string): string {
  return fileURLToPath(new URL(name, import.meta.url));
}
