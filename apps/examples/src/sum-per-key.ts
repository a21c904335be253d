// One sum per key by each of the four keyed reductions, from the most special to the most general.
import { parallelize } from 'threadfold';
import { printTable } from './support/table.ts';

const fruit = ['apples', 'pears', 'apples', 'plums', 'pears', 'apples'];
const sales = parallelize(fruit.map((name, day) => [name, day + 1]));
const add = (a: number, b: number) => a + b;

const ways = {
  reduceByKey: sales.reduceByKey(add),
  foldByKey: sales.foldByKey(0, add),
  aggregateByKey: sales.aggregateByKey(0, add, add),
  combineByKey: sales.combineByKey((first) => first, add, add),
};

const rows = [];
for (const [way, sums] of Object.entries(ways))
  rows.push({ way, ...Object.fromEntries(await sums.sortByKey().collect()) });
printTable(rows);
