// From Kafka to Kafka, exactly once: an alert for each order that has no payment within a quarter of an hour.
// The first topic's messages are { "type": "order" or "payment", "id": "a17", "time": 1704205800000 }.
//   threadfold submit unpaid-orders.ts [localhost:9092 orders unpaid-orders]
import { Context, kafkaSink, kafkaSource } from 'threadfold';

interface Event {
  type: 'order' | 'payment';
  id: string;
  time: number;
}

interface Alert {
  id: string;
  orderedAt: number;
}

const GRACE_MS = 15 * 60_000;
const [brokers = 'localhost:9092', topics = 'orders', topic = 'unpaid-orders'] = process.argv.slice(2);

await using sc = new Context();
await sc
  .stream(kafkaSource<Event>({ brokers, topics }))
  .withEventTime((event) => event.time, { maxOutOfOrder: '5s', idleAfter: '30s' })
  .keyBy((event) => event.id)
  .process<Alert, { paidAt: number }>(
    {
      // The two may be in different partitions, so the payment may come first.
      onElement(event, context) {
        if (event.type === 'order') context.setTimer(event.time + GRACE_MS);
        else context.state ??= { paidAt: event.time };
      },
      onTimer(deadline, context) {
        if ((context.state?.paidAt ?? Infinity) > deadline)
          context.emit({ id: context.key, orderedAt: deadline - GRACE_MS });
        context.state = undefined;
      },
    },
    { ttl: '1d' },
  )
  .sinkTo(kafkaSink<Alert>({ brokers, topic, key: (alert) => alert.id }), {
    checkpoint: { dir: 'unpaid-orders-state', every: '1s' },
  });
