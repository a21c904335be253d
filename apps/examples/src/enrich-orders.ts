// Adds a city to each order, from a service that throttles and fails. Kill it, run it again, and it goes on.
//   threadfold submit enrich-orders.ts [orders]
import { Context } from 'threadfold';
import { startAddressService } from './support/address-service.ts';

const CALLS_PER_SECOND = 400;

// Its address differs on each run. Read from the environment, it does not count as a change to the code.
process.env.ADDRESS_SERVICE = await startAddressService(CALLS_PER_SECOND);

await using sc = new Context({ badRecordsPath: 'rejected-orders' });
// Work is kept partition by partition, so small ones lose least.
const orders = sc
  .range(0, Number(process.argv[2] ?? 4000), 1, 20)
  .map((id) => ({ id, postcode: 1000 + ((id * 7) % 9000) }));

await orders
  .mapAsync(
    async (order, { signal }) => {
      const response = await fetch(`${process.env.ADDRESS_SERVICE}/${order.postcode}`, { signal });
      const city = await response.text();
      if (!response.ok) throw Object.assign(new Error(`The service answered ${response.status}`), { response });
      return { ...order, city };
    },
    { rateLimit: 0.9 * CALLS_PER_SECOND, timeout: '5s', retries: 4, retryDelay: 20, onError: 'skip' },
  )
  .saveAsCsvFile('orders.csv', { singleFile: true, resume: true, overwrite: true });

const { resumedPartitions, skipped } = sc.lastJob ?? {};
console.log(
  `Saved orders.csv. ${resumedPartitions} of 20 partitions were done already, and ${skipped?.count} orders are in rejected-orders.\n`,
);
await sc.csvFile('orders.csv').show(5);
