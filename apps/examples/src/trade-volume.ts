// Volume and turnover for each symbol and minute, from a WebSocket whose messages are
// { "symbol": "ACME", "price": 120.5, "quantity": 10, "time": 1704205800000 }.
//   threadfold submit trade-volume.ts [ws://host:port]
import { Context, tumbling } from 'threadfold';
import { createWebSocketStream, WebSocket } from 'ws';
import { startTradeFeed } from './support/trade-feed.ts';

interface Trade {
  symbol: string;
  price: number;
  quantity: number;
  time: number;
}

function parse(message: string): Trade {
  const { symbol, price, quantity, time } = JSON.parse(message);
  if (typeof symbol === 'string' && [price, quantity].every(Number.isFinite)) return { symbol, price, quantity, time };
  throw new Error(`Expected a symbol, a price and a quantity, but the message is ${JSON.stringify(message)}.`);
}

await using sc = new Context();
const socket = new WebSocket(process.argv[2] ?? (await startTradeFeed()));

// As a Node stream, the socket is paused whenever the job falls behind.
const minutes = sc
  .stream<string | Buffer>(createWebSocketStream(socket, { readableObjectMode: true }))
  .map((message) => parse(String(message)))
  .withEventTime((trade) => trade.time, { maxOutOfOrder: '2s' })
  .keyBy((trade) => trade.symbol)
  .window(tumbling('1m'), { onLate: (trade) => console.warn('Too late:', trade) })
  .aggregate({
    createAccumulator: () => ({ volume: 0, turnover: 0 }),
    add: (trade, total) => ({
      volume: total.volume + trade.quantity,
      turnover: total.turnover + trade.price * trade.quantity,
    }),
    getResult: (total) => total,
  });

for await (const { key, start, value } of minutes) {
  const minute = new Date(start).toISOString().slice(0, 16);
  console.log(`${minute}  ${key.padEnd(8)} volume ${value.volume}  turnover ${value.turnover.toFixed(2)}`);
}
