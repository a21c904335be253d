import { once } from 'node:events';
import { connect } from 'node:net';
import { ThreadfoldError } from '@threadfold/codec';

const CONNECT_MS = 10_000;
const LOOPBACK = /^(local-cluster\[.*|spark:\/\/(localhost|127\.0\.0\.1):\d+)$/;

/** Whether the whole cluster is on this machine, so that the driver need not listen on any other address. */
export function isOnLoopback(master: string): boolean {
  return LOOPBACK.test(master);
}

async function reach({ hostname, port }: URL): Promise<void> {
  const socket = connect(Number(port), hostname.replace(/^\[|\]$/g, ''));
  try {
    await once(socket, 'connect', { signal: AbortSignal.timeout(CONNECT_MS) });
  } finally {
    socket.destroy();
  }
}

/** Spark itself would try a standalone master for a minute before it gave up. */
export async function checkMaster(master: string): Promise<void> {
  if (!master.startsWith('spark://')) return;
  const urls = master
    .slice('spark://'.length)
    .split(',')
    .map((address) => URL.parse(`spark://${address}`));
  if (!urls.every((url): url is URL => Boolean(url?.port))) {
    throw new ThreadfoldError(
      'INVALID_ARGUMENT',
      `The master ${master} needs a host and a port, as in spark://host:7077.`,
    );
  }
  try {
    await Promise.any(urls.map(reach));
  } catch (error) {
    const [{ code }] = (error as AggregateError).errors;
    throw new ThreadfoldError(
      'MASTER_UNREACHABLE',
      `No Spark master answers at ${master} (${code === 'ABORT_ERR' ? 'timed out' : code}). ` +
        'Check that it runs, and use the URL at the top of its web page.',
    );
  }
}
