import { generatedLines, seededRandom, vocabulary, zipf } from '../harness/generate.ts';
import { events, pick, upTo } from '../queries/data.ts';
import { DIMENSIONS, type Files } from './definitions.ts';

/** Overlapping clusters, whose label mostly follows the first features. */
function points(count: number): string {
  return generatedLines(`points-${count}.jsonl`, count, () => {
    const random = seededRandom(11);
    const centres = Array.from({ length: 8 }, () => Array.from({ length: DIMENSIONS }, () => 4 * random() - 2));
    return () => {
      const features = pick(centres, random).map((centre) => Number((centre + 3 * (random() - random())).toFixed(4)));
      return JSON.stringify({ label: Number(features[0] - features[1] + random() > 0.5), features });
    };
  });
}

/** A directed graph whose edges stay within communities of 2,000 vertices, and favour the first of each. */
function edges(count: number): string {
  return generatedLines(`edges-${count}.csv`, count + 1, () => {
    const random = seededRandom(12);
    const size = Math.min(2000, Math.ceil(count / 100));
    return (line) => {
      const first = size * Math.floor(random() * Math.ceil(count / 10 / size));
      const [from, to] = [random(), random() * random()].map((share) => first + Math.floor(share * size));
      return line === 0 ? 'from,to' : `${from},${to}`;
    };
  });
}

/** Each user rates twenty distinct items, and popular items more often. */
function ratings(count: number): string {
  return generatedLines(`item-ratings-${count}.csv`, count + 1, () => {
    const random = seededRandom(13);
    const item = zipf(1000, 0.7, random);
    const rated = new Set<number>();
    return (line) => {
      if (line === 0) return 'user,item,rating';
      if (rated.size === 20) rated.clear();
      let next = item();
      while (rated.has(next)) next = item();
      rated.add(next);
      return `${Math.floor((line - 1) / 20)},${next},${upTo(10, random) / 2}`;
    };
  });
}

/** Each topic has common words of its own. */
function documents(count: number): string {
  return generatedLines(`documents-${count}.jsonl`, count, () => {
    const random = seededRandom(14);
    const words = vocabulary(30_000, random);
    const rank = zipf(words.length, 1, random);
    const topics = ['art', 'health', 'politics', 'science', 'sport'];
    return (id) => {
      const topic = Math.floor(random() * topics.length);
      const word = () => words[(rank() + (random() < 0.05 ? 100 * topic : 0)) % words.length];
      return JSON.stringify({
        id,
        topic: topics[topic],
        text: Array.from({ length: 40 + upTo(80, random) }, word).join(' '),
      });
    };
  });
}

/** Nested orders with optional fields. A few have a wrong value, and a few lines are cut off. */
function orders(count: number): string {
  return generatedLines(`orders-${count}.jsonl`, count, () => {
    const random = seededRandom(15);
    const names = vocabulary(5000, random);
    return (id) => {
      const line = JSON.stringify({
        id,
        placedAt: new Date(1.7e12 + id * 60_000).toISOString(),
        customer: {
          email: random() < 0.01 ? 'unknown' : ` ${pick(names, random)}@Example.com`,
          country: pick(['br', 'DE', 'fr', 'IN', 'US'], random),
        },
        items: Array.from({ length: upTo(4, random) }, () => ({
          sku: `SKU-${upTo(3000, random)}`,
          quantity: random() < 0.005 ? -1 : upTo(5, random),
          price: upTo(10_000, random) / 100,
        })),
        coupon: random() < 0.2 ? { percent: 5 * upTo(4, random) } : undefined,
      });
      return random() < 0.001 ? line.slice(0, 40) : line;
    };
  });
}

/** `scale` 1 is the full size. */
export function applicationFiles(scale: number): Files {
  const scaled = (size: number) => Math.round(size * scale);
  return {
    points: points(scaled(1e6)),
    edges: edges(scaled(2e6)),
    ratings: ratings(scaled(1e6)),
    documents: documents(scaled(1e5)),
    events: events(scaled(1.5e6)),
    orders: orders(scaled(6e5)),
  };
}
