import { aggregators, type Context } from 'threadfold';
import { ACCESS_LINE, digestOf, type Event, type Spellings } from '../definitions.ts';

interface Trip {
  tpep_pickup_datetime: Date;
  passenger_count: bigint | null;
  trip_distance: number;
  PULocationID: number;
  fare_amount: number;
  tip_amount: number | null;
}

function isRealTrip({ passenger_count: passengers, trip_distance: miles }: Trip): boolean {
  if (passengers === null) return false;
  return Number(passengers) > 0 && miles > 0;
}

const segmentOf = ({ user, device }: Event) => `${user.country}/${device.os}`;
const singleKeyed = (pairs: [string, number][]) => digestOf(pairs.map(([key, value]) => [[key], [value]]));

export function everydayOn(sc: Context): Spellings<'taxi' | 'stations' | 'events' | 'accessLog' | 'words'> {
  return {
    taxi: {
      async tuple({ trips }) {
        const totals = await sc
          .parquetFile<Trip>(trips)
          .filter((t) => (t.passenger_count ?? 0) > 0 && t.trip_distance > 0)
          .map((t) => [
            [t.PULocationID, t.tpep_pickup_datetime.getUTCHours()],
            { trips: 1, fares: t.fare_amount, tips: t.tip_amount ?? 0 },
          ])
          .reduceByKey((a, b) => {
            a.trips += b.trips;
            a.fares += b.fares;
            a.tips += b.tips;
            return a;
          })
          .collect();
        return digestOf(totals.map(([key, sums]) => [key, Object.values(sums)]));
      },

      async template({ trips }) {
        const totals = await sc
          .parquetFile<Trip>(trips)
          .filter(isRealTrip)
          .keyBy(({ PULocationID, tpep_pickup_datetime }) => `${PULocationID}-${tpep_pickup_datetime.getUTCHours()}`)
          .aggregateByKey(
            [0, 0, 0],
            (sums, trip) => {
              sums[0]++;
              sums[1] += trip.fare_amount;
              if (trip.tip_amount !== null) sums[2] += trip.tip_amount;
              return sums;
            },
            (a, b) => [a[0] + b[0], a[1] + b[1], a[2] + b[2]],
          )
          .collect();
        return digestOf(totals.map(([key, sums]) => [key.split('-').map(Number), sums]));
      },
    },

    stations: {
      async destructured({ measurements }) {
        const ranges = await sc
          .textFile(measurements)
          .map((line) => {
            const [station, text] = line.split(';');
            const reading = parseFloat(text);
            return [station, { min: reading, max: reading, sum: reading, count: 1 }];
          })
          .reduceByKey((a, b) => ({
            min: Math.min(a.min, b.min),
            max: Math.max(a.max, b.max),
            sum: a.sum + b.sum,
            count: a.count + b.count,
          }))
          .collect();
        return digestOf(ranges.map(([name, { min, max, sum, count }]) => [[name], [min, sum / count, max]]));
      },

      async indexed({ measurements }) {
        const stats = await sc
          .textFile(measurements)
          .map((line) => line.split(';'))
          .map((parts) => [parts[0], Number.parseFloat(parts[1])])
          .aggregateByKey(aggregators.stats())
          .collect();
        return digestOf(stats.map(([name, { min, mean, max }]) => [[name], [min, mean, max]]));
      },

      async sliced({ measurements }) {
        const ranges = await sc
          .textFile(measurements)
          .map((line) => {
            const at = line.indexOf(';');
            return [line.slice(0, at), Number(line.slice(at + 1))];
          })
          .combineByKey(
            (v) => [v, v, v, 1],
            ([min, max, sum, count], v) => [Math.min(min, v), Math.max(max, v), sum + v, count + 1],
            (a, b) => [Math.min(a[0], b[0]), Math.max(a[1], b[1]), a[2] + b[2], a[3] + b[3]],
          )
          .collect();
        return digestOf(ranges.map(([name, [min, max, sum, count]]) => [[name], [min, sum / count, max]]));
      },
    },

    events: {
      dotted: async ({ events }) =>
        singleKeyed(
          await sc
            .jsonFile<Event>(events)
            .filter((e) => e.type === 'purchase')
            .map((e) => [`${e.user.country}/${e.device.os}`, e.amount])
            .reduceByKey((a, b) => a + b)
            .collect(),
        ),

      helper: async ({ events }) =>
        singleKeyed(
          await sc
            .jsonFile<Event>(events)
            .filter(({ type }) => type === 'purchase')
            .keyBy(segmentOf)
            .aggregateByKey(aggregators.sum((event: Event) => event.amount))
            .collect(),
        ),
    },

    accessLog: {
      async match({ accessLog }) {
        const totals = await sc
          .textFile(accessLog)
          .map((line) => line.match(ACCESS_LINE) as RegExpMatchArray)
          .filter((m) => m !== null && m[5] === '200')
          .map((m) => [m[4], [1, Number(m[6])]])
          .reduceByKey((a, b) => [a[0] + b[0], a[1] + b[1]])
          .collect();
        return digestOf(totals.map(([path, sums]) => [[path], sums]));
      },

      async flatMap({ accessLog }) {
        const totals = await sc
          .textFile(accessLog)
          .flatMap((line): [string, { hits: number; bytes: number }][] => {
            const match = ACCESS_LINE.exec(line);
            if (!match) return [];
            const [, , , , path, status, size] = match;
            return status === '200' ? [[path, { hits: 1, bytes: +size }]] : [];
          })
          .reduceByKey((a, b) => ({ hits: a.hits + b.hits, bytes: a.bytes + b.bytes }))
          .collect();
        return digestOf(totals.map(([path, { hits, bytes }]) => [[path], [hits, bytes]]));
      },
    },

    words: {
      steps: async ({ prose }) =>
        singleKeyed(
          await sc
            .textFile(prose)
            .flatMap((line) => line.toLowerCase().split(/\W+/))
            .filter((word) => word.length > 0)
            .map((word) => [word, 1])
            .reduceByKey((a, b) => a + b)
            .collect(),
        ),

      chained: async ({ prose }) =>
        singleKeyed([
          ...(await sc
            .textFile(prose)
            .flatMap((line) => line.toLowerCase().split(/\W+/).filter(Boolean))
            .countByValue()),
        ]),
    },
  };
}
