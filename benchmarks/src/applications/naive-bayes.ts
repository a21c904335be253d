// Trains a topic classifier on four documents of five, and counts its right answers on the others.
import type { Document, Job, Loop } from './definitions.ts';
import { forEachRecord } from './reading.ts';

type WordCounts = Map<string, Map<string, number>>;

const isForTesting = ({ id }: Document) => id % 5 === 0;

class Classifier {
  topics: { name: string; counts: Map<string, number>; total: number }[];

  constructor(byTopic: WordCounts) {
    this.topics = [...byTopic]
      .sort(([a], [b]) => a.localeCompare(b))
      .map(([name, counts]) => ({ name, counts, total: [...counts.values()].reduce((a, b) => a + b, counts.size) }));
  }

  classify(text: string): string {
    const words = text.split(' ');
    const scores = this.topics.map(({ counts, total }) =>
      words.reduce((score, word) => score + Math.log(((counts.get(word) ?? 0) + 1) / total), 0),
    );
    return this.topics[scores.indexOf(Math.max(...scores))].name;
  }
}

export const job: Job = async (sc, files) => {
  const documents = sc.jsonFile<Document>(files.documents);
  const counts = await documents
    .filter((document) => !isForTesting(document))
    .flatMap(({ topic, text }) => text.split(' ').map((word): [[string, string], number] => [[topic, word], 1]))
    .reduceByKey((a, b) => a + b)
    .collect();
  const byTopic: WordCounts = new Map();
  for (const [[topic, word], count] of counts) byTopic.set(topic, (byTopic.get(topic) ?? new Map()).set(word, count));
  const classifier = new Classifier(byTopic);
  const right = await documents
    .filter(isForTesting)
    .filter(({ topic, text }) => classifier.classify(text) === topic)
    .count();
  return [counts.length, right];
};

export const loop: Loop = async (files) => {
  const byTopic: WordCounts = new Map();
  const tests: Document[] = [];
  await forEachRecord<Document>(files.documents, (document) => {
    if (isForTesting(document)) return void tests.push(document);
    const counts = byTopic.get(document.topic) ?? new Map<string, number>();
    for (const word of document.text.split(' ')) counts.set(word, (counts.get(word) ?? 0) + 1);
    byTopic.set(document.topic, counts);
  });
  const classifier = new Classifier(byTopic);
  const right = tests.filter(({ topic, text }) => classifier.classify(text) === topic).length;
  return [classifier.topics.reduce((sum, { counts }) => sum + counts.size, 0), right];
};
