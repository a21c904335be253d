import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';

const CITIES = ['Accra', 'Lima', 'Oslo', 'Pune'];

/** Stands in for a slow service, on loopback. It throttles, fails now and then, and knows no postcode that ends in 99. */
export async function startAddressService(callsPerSecond: number): Promise<string> {
  const recent: number[] = [];
  let calls = 0;
  const server = createServer((request, response) => {
    const now = performance.now();
    while (recent[0] < now - 1000) recent.shift();
    const postcode = Number(request.url?.slice(1));
    if (recent.push(now) > callsPerSecond) response.writeHead(429, { 'retry-after': '1' }).end();
    else if (++calls % 25 === 0) response.writeHead(503).end();
    else if (postcode % 100 === 99) response.writeHead(404).end();
    else setTimeout(() => response.end(CITIES[postcode % CITIES.length]), 50);
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}
