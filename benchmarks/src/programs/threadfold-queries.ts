import { Context } from 'threadfold';
import { queriesOn } from '../queries/jobs/index.ts';
import { runRequested } from './protocol.ts';

const spellings = Object.entries(queriesOn(new Context())).flatMap(([query, jobs]) =>
  Object.entries(jobs).map(([spelling, job]) => [`${query}:${spelling}`, job] as const),
);
await runRequested(Object.fromEntries(spellings));
