// The commonest words of text files.
//   threadfold submit word-count.ts [file, folder or glob...]
import { parallelize, textFile } from 'threadfold';
import { printTable } from './support/table.ts';

const SAMPLE = ['The map feeds the shuffle,', 'the shuffle feeds the reducer,', 'and the reducer folds.'];

const paths = process.argv.slice(2);
if (paths.length === 0) console.log('No file given, so this counts three sample lines.\n');

const commonest = await (paths.length > 0 ? textFile(paths) : parallelize(SAMPLE))
  .flatMap((line) => line.toLowerCase().match(/[\p{L}\p{M}\p{N}]+(?:['’]\p{L}+)*/gu) ?? [])
  .map((word) => [word, 1])
  .reduceByKey((a, b) => a + b)
  .takeOrdered(10, ([word, count]) => [-count, word]);

printTable(commonest.map(([word, count]) => ({ word, count })));
