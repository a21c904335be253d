import { Context } from 'threadfold';
import { casesOf } from './cases.js';
import * as esOnly from './es-only.js';
import * as libraries from './libraries.js';
import * as ordinary from './ordinary.js';

async function main() {
  const sc = new Context({ workers: 2 });
  const [actual, expected] = [{}, {}];
  for (const [name, run, wanted] of casesOf([libraries, esOnly, ordinary])) {
    expected[name] = wanted;
    try {
      actual[name] = await run(sc);
    } catch (error) {
      actual[name] = error.message;
    }
  }
  await sc.stop();
  console.log(JSON.stringify({ actual, expected }));
}

main();
