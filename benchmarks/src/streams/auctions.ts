// Nexmark's events: of every 50, one is a person, three are auctions and the rest bids. peers/flink has the same in Java.
import { mix } from './workload.ts';

export const NEXMARK = ['q1', 'q2', 'q3', 'q4', 'q5', 'q7', 'q8'] as const;

const EPOCH = 1_700_000_000_000;
const PER_MS = 10;
const STATES = ['AZ', 'CA', 'ID', 'OR', 'WA', 'WY'];
const CITIES = ['Phoenix', 'Los Angeles', 'Boise', 'Portland', 'Seattle', 'Cheyenne'];
const CHANNELS = ['web', 'phone', 'mail', 'counter'];

export type Person = { type: 'person'; time: number; id: number; name: string; city: string; state: string };
export type Auction = { type: 'auction'; time: number; id: number; seller: number; category: number; expires: number };
export type Bid = { type: 'bid'; time: number; auction: number; bidder: number; price: number; channel: string };
export type Event = Person | Auction | Bid;

export function eventAt(n: number): Event {
  const [time, round, place, hash] = [EPOCH + Math.floor(n / PER_MS), Math.floor(n / 50), n % 50, mix(n)];
  if (place === 0)
    return {
      type: 'person',
      time,
      id: round,
      name: `person ${round}`,
      city: CITIES[hash % 6],
      state: STATES[hash % 6],
    };
  const person = Math.max(0, round - ((hash >>> 8) % 1000));
  if (place < 4) {
    const expires = time + 50 + (hash % 200);
    return { type: 'auction', time, id: 3 * round + place - 1, seller: person, category: 10 + (hash % 5), expires };
  }
  // Half of the bids are for a hot auction, and the others for one of the last hundred.
  const latest = 3 * round + 2;
  const auction = hash % 2 === 0 ? latest - (latest % 100) : Math.max(0, latest - ((hash >>> 1) % 100));
  return {
    type: 'bid',
    time,
    auction,
    bidder: person,
    price: 100 + (mix(hash) % 1_000_000),
    channel: CHANNELS[hash % 4],
  };
}

export function* auctionEvents(count: number): Generator<Event> {
  for (let n = 0; n < count; n++) yield eventAt(n);
}
