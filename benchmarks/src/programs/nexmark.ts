// Nexmark on threadfold. Arguments: query, a file of events or their number, repeats, and what makes them.
import { aggregators, Context, jsonLinesSource, type Stream, sliding, tumbling } from 'threadfold';
import { type Auction, auctionEvents, type Bid, type Event, eventAt, type Person } from '../streams/auctions.ts';
import { peakBytes, type Report } from './protocol.ts';

const [name, input, repeats, maker] = process.argv.slice(2);
const isGenerated = /^\d+$/.test(input);
const sc = new Context();

const timed = <E extends Event>(events: Stream<E>) => events.withEventTime((event) => event.time);
const bids = (events: Stream<Event>) => events.filter((event): event is Bid => event.type === 'bid');
const auctions = (events: Stream<Event>) => events.filter((event): event is Auction => event.type === 'auction');
const persons = (events: Stream<Event>) => events.filter((event): event is Person => event.type === 'person');

/** All that share the highest score. */
function highest<T extends { score: number }>() {
  const merge = (a: T[], b: T[]) =>
    a.length === 0 || b[0].score > a[0].score ? b : b[0].score === a[0].score ? [...a, ...b] : a;
  return {
    createAccumulator: (): T[] => [],
    add: (item: T, best: T[]) => merge(best, [item]),
    getResult: (best: T[]) => best,
  };
}

/** Each query's results, and a number for each, whose sum compares them whatever their order. */
function query<R>(results: Stream<R>, digest: (result: R) => number, writesOnWorkers = isGenerated) {
  return async () => {
    let checksum = 0;
    const open = () => (startedAt = performance.now());
    const sumOf = (records: R[]) => records.reduce((sum, record) => sum + (digest(record) % 1_000_003), 0);
    const createWriter = () => {
      let own = 0;
      const prepare = () => {
        const prepared = own;
        own = 0;
        return prepared;
      };
      return { write: (records: R[]) => (own += sumOf(records)), prepare };
    };
    const commit = (parts: number[]) => (checksum += parts.reduce((a, b) => a + b, 0));
    // Flink's sink runs in each subtask, in no order. Ours does the same where events cost little to make.
    const { recordsOut } = writesOnWorkers
      ? await results.sinkTo({ open, createWriter, commit }, { ordered: false })
      : await results.sinkTo({ open, write: (records) => (checksum += sumOf(records)) });
    return [recordsOut, checksum];
  };
}

const QUERIES: Record<string, (events: Stream<Event>) => () => Promise<number[]>> = {
  q1: (events) =>
    query(
      bids(events).map(({ auction, bidder, price, time }) => ({ auction, bidder, price: price * 0.908, time })),
      (bid) => bid.auction + bid.bidder + Math.floor(bid.price) + bid.time,
    ),
  q2: (events) =>
    query(
      bids(events)
        .filter((bid) => bid.auction % 123 === 0)
        .map(({ auction, price }) => ({ auction, price })),
      (bid) => bid.auction + bid.price,
    ),
  q3(events) {
    type Seller = { name: string; city: string; state: string };
    const offers = events
      .filter((event) =>
        event.type === 'auction'
          ? event.category === 10
          : event.type === 'person' && ['OR', 'ID', 'CA'].includes(event.state),
      )
      .keyBy((event) => (event.type === 'auction' ? event.seller : (event as Person).id))
      .process<Seller & { auction: number }, { seller?: Seller; waiting: number[] }>({
        onElement(event, context) {
          const state = context.state ?? { waiting: [] };
          if (event.type === 'person') state.seller = { name: event.name, city: event.city, state: event.state };
          else state.waiting.push((event as Auction).id);
          if (state.seller) for (const auction of state.waiting.splice(0)) context.emit({ ...state.seller, auction });
          context.state = state;
        },
      });
    return query(offers, (offer) => offer.auction + offer.name.length + offer.city.length + offer.state.length);
  },
  q4(events) {
    const means = timed(events)
      .filter((event) => event.type !== 'person')
      .keyBy((event) => (event.type === 'bid' ? event.auction : event.id))
      .process<{ category: number; price: number }, { category: number; expires: number; price: number }>({
        onElement(event, context) {
          const { state } = context;
          if (event.type === 'auction') {
            context.state = { category: event.category, expires: event.expires, price: 0 };
            context.setTimer(event.expires);
          } else if (state && context.time <= state.expires) state.price = Math.max(state.price, (event as Bid).price);
        },
        onTimer(_, context) {
          const { category = 0, price = 0 } = context.state ?? {};
          if (price > 0) context.emit({ category, price });
          context.state = undefined;
        },
      })
      .keyBy((winner) => winner.category)
      .aggregate(aggregators.mean((winner) => winner.price));
    // Only each category's last mean is the same in any order.
    const last = new Map<number, number>();
    return query(
      means,
      ({ key, value }) => {
        const change = Math.floor(value) - (last.get(key) ?? 0);
        last.set(key, Math.floor(value));
        return change;
      },
      false,
    );
  },
  q5(events) {
    const hottest = timed(bids(events))
      .keyBy((bid) => bid.auction)
      .window(sliding('10s', '2s'))
      .aggregate(aggregators.count())
      .map(({ key, end, value }) => ({ auction: key, end, score: value }))
      .keyBy((count) => count.end)
      .window(tumbling('2s'))
      .aggregate(highest<{ auction: number; end: number; score: number }>())
      .flatMap(({ value }) => value);
    return query(hottest, (item) => item.auction + item.end + item.score);
  },
  q7(events) {
    type Offer = { auction: number; bidder: number; score: number };
    const best = timed(bids(events))
      .map(({ auction, bidder, price }): Offer => ({ auction, bidder, score: price }))
      .keyBy((bid) => bid.bidder % 64)
      .window(tumbling('10s'))
      .aggregate(highest<Offer>())
      .flatMap(({ value }) => value)
      .keyBy(() => 0)
      .window(tumbling('10s'))
      .aggregate(highest<Offer>())
      .flatMap(({ value }) => value);
    return query(best, (bid) => bid.auction + bid.bidder + bid.score);
  },
  q8(events) {
    const sellers = timed(auctions(events)).keyBy((auction) => auction.seller);
    const newcomers = timed(persons(events))
      .keyBy((person) => person.id)
      .windowJoin(sellers, tumbling('10s'))
      .map(({ value: [person, auction] }) => ({ id: person.id, name: person.name, auction: auction.id }));
    return query(newcomers, (person) => person.id + person.name.length + person.auction);
  },
};

function events(): Stream<Event> {
  if (!isGenerated) return sc.stream(jsonLinesSource<Event>(input));
  return maker === 'generator'
    ? sc.stream(auctionEvents(Number(input)))
    : sc.stream(sc.range(Number(input))).map(eventAt);
}

let startedAt = 0;
const report: Report = { answer: [], times: [] };
for (let repeat = 0; repeat < Number(repeats); repeat++) {
  report.answer = await QUERIES[name](events())();
  report.times.push(performance.now() - startedAt);
}
console.log(JSON.stringify({ ...report, peakBytes: peakBytes() }));
