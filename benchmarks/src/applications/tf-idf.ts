// The weight of each document's most distinctive word.
import { type Document, digest, type Job, type Loop } from './definitions.ts';
import { forEachRecord } from './reading.ts';

const weightOf = ([id, score]: [number, number]) => score * (1 + (id % 10));

export const job: Job = async (sc, files) => {
  const documents = sc.jsonFile<Document>(files.documents);
  const total = await documents.count();
  const frequencies = documents
    .flatMap(({ id, text }) => text.split(' ').map((word): [[string, number], number] => [[word, id], 1]))
    .reduceByKey((a, b) => a + b)
    .map(([[word, id], count]): [string, { id: number; count: number }] => [word, { id, count }])
    .cache();
  const inverseFrequencies = frequencies
    .mapValues(() => 1)
    .reduceByKey((a, b) => a + b)
    .mapValues((documentCount) => Math.log(total / documentCount));
  const best = frequencies
    .join(inverseFrequencies)
    .map(([, [{ id, count }, idf]]): [number, number] => [id, count * idf])
    .reduceByKey((a, b) => Math.max(a, b));
  return digest(await best.collect(), weightOf);
};

export const loop: Loop = async (files) => {
  const frequencies = new Map<number, Map<string, number>>();
  const documentCounts = new Map<string, number>();
  await forEachRecord<Document>(files.documents, ({ id, text }) => {
    const counts = new Map<string, number>();
    for (const word of text.split(' ')) counts.set(word, (counts.get(word) ?? 0) + 1);
    for (const word of counts.keys()) documentCounts.set(word, (documentCounts.get(word) ?? 0) + 1);
    frequencies.set(id, counts);
  });
  return digest(frequencies, ([id, counts]) => {
    let best = 0;
    for (const [word, count] of counts)
      best = Math.max(best, count * Math.log(frequencies.size / (documentCounts.get(word) as number)));
    return weightOf([id, best]);
  });
};
