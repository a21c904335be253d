// The primes below ten million, by their last digit. It needs no files, so the containers need no shared volume.
import { Context } from 'threadfold';

function isPrime(n: number): boolean {
  for (let divisor = 2; divisor * divisor <= n; divisor++) if (n % divisor === 0) return false;
  return true;
}

const sc = new Context({ appName: 'primes' });
const counts = await sc
  .range(2, 10_000_000, 1, 8)
  .filter(isPrime)
  .map((prime) => [prime % 10, 1])
  .reduceByKey((a, b) => a + b)
  .sortByKey()
  .collect();
for (const [digit, count] of counts) console.log(`ending in ${digit}: ${count}`);
await sc.stop();
