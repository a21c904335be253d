// The sorted ids of the documents that have each word, with the size that they take as variable-length gaps.
import { type Document, digest, type Job, type Loop } from './definitions.ts';
import { forEachRecord } from './reading.ts';

function encodedBytes(ids: number[]): number {
  let bytes = 0;
  for (let n = 0; n < ids.length; n++) {
    let gap = ids[n] - (n > 0 ? ids[n - 1] : 0);
    do {
      bytes++;
      gap >>>= 7;
    } while (gap > 0);
  }
  return bytes;
}

const weightOf = ([word, bytes]: [string, number]) => word.length * bytes;

export const job: Job = async (sc, files) => {
  const sizes = await sc
    .jsonFile<Document>(files.documents)
    .flatMap(({ id, text }) => [...new Set(text.split(' '))].map((word): [string, number] => [word, id]))
    .groupByKey()
    .mapValues((ids) => encodedBytes(ids.sort((a, b) => a - b)))
    .collect();
  return digest(sizes, weightOf);
};

export const loop: Loop = async (files) => {
  const index = new Map<string, number[]>();
  await forEachRecord<Document>(files.documents, ({ id, text }) => {
    for (const word of text.split(' ')) {
      const ids = index.get(word);
      if (!ids) index.set(word, [id]);
      else if (ids[ids.length - 1] !== id) ids.push(id);
    }
  });
  return digest(index, ([word, ids]) => weightOf([word, encodedBytes(ids.sort((a, b) => a - b))]));
};
