import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server } from 'node:http';
import { pageHtml } from '../html.ts';
import type { Report } from '../report.ts';

const HOST = '127.0.0.1';
const FIRST_PORT = 4040;
const LAST_PORT = 4999;
/** A site that points its own name at this machine still sends that name. Any port will do, for the sake of tunnels. */
const OWN_NAMES = /^(127\.0\.0\.1|localhost|\[::1\])(:\d+)?$/i;
const HEADERS = {
  'cache-control': 'no-store',
  'x-content-type-options': 'nosniff',
  'x-frame-options': 'DENY',
  'cross-origin-resource-policy': 'same-origin',
  allow: 'GET, HEAD',
};

/** Serves the page and its report on the first free port, and gives the address. */
export async function serve(report: () => Report): Promise<string> {
  const server = createServer((request, response) => {
    const [status, type, body] = answer(request, report);
    response.writeHead(status, { ...HEADERS, 'content-type': `${type}; charset=utf-8` }).end(body);
  });
  return `http://${HOST}:${await listen(server)}/`;
}

function answer({ headers, method, url = '' }: IncomingMessage, report: () => Report): [number, string, string] {
  if (!OWN_NAMES.test(headers.host ?? '')) return [403, 'text/plain', `Open this page as ${HOST} or localhost.\n`];
  if (method !== 'GET' && method !== 'HEAD') return [405, 'text/plain', 'This page is read-only.\n'];
  const [path] = url.split('?');
  if (path === '/') return [200, 'text/html', pageHtml(report(), { live: true })];
  if (path === '/report.json') return [200, 'application/json', JSON.stringify(report())];
  return [404, 'text/plain', 'There is only / and /report.json.\n'];
}

async function listen(server: Server): Promise<number> {
  for (let port = FIRST_PORT; ; port++) {
    try {
      await once(server.listen(port, HOST), 'listening');
      return port;
    } catch (error) {
      // Windows answers EACCES for the ports that it has reserved.
      const taken = ['EADDRINUSE', 'EACCES'].includes((error as NodeJS.ErrnoException).code ?? '');
      if (!taken || port === LAST_PORT) throw error;
    }
  }
}
