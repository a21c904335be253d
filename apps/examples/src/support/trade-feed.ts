import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { WebSocketServer } from 'ws';
import { noise, seededRandom } from './random.ts';

const OPENING = Date.UTC(2024, 0, 2, 14, 30);
const MINUTES = 3;
const TRADE_EVERY_MS = 100;

/** Serves a few minutes of made-up trades on loopback, to one client and faster than life. Returns its URL. */
export async function startTradeFeed(): Promise<string> {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  server.once('connection', (socket) => {
    const random = seededRandom(677);
    const prices = Object.entries({ ACME: 120, GLOBEX: 45, INITECH: 8 });
    for (let elapsed = 0; elapsed < MINUTES * 60_000; elapsed += TRADE_EVERY_MS) {
      const [symbol, usual] = prices[Math.floor(random() * prices.length)];
      const price = Math.round(usual * (100 + noise(random))) / 100;
      // Reports take up to a second to arrive, so they are a little out of order.
      const time = OPENING + Math.max(0, elapsed - Math.floor(random() * 1000));
      socket.send(JSON.stringify({ symbol, price, quantity: 1 + Math.floor(random() * 100), time }));
    }
    socket.close();
    server.close();
  });
  await once(server, 'listening');
  console.log('No URL given, so this is a synthetic feed on loopback.\n');
  return `ws://127.0.0.1:${(server.address() as AddressInfo).port}`;
}
