import { heapSizeOf, show, ThreadfoldError } from '@threadfold/codec';
import type { LawFinding } from '../backend.ts';
import { describeOrigin } from '../failure.ts';
import type { Origin } from '../plan.ts';
import { alike } from './alike.ts';
import {
  breaksAssociativity,
  breaksClosure,
  breaksIdentity,
  breaksSplitting,
  type Folding,
  type Merge,
  onCopies,
} from './laws.ts';

// These bound what the check may cost a job.
export const MOST_SAMPLES = 5;
const LARGEST_SAMPLE_BYTES = 1 << 14;
const LIGHT_SAMPLE_BYTES = 1 << 10;
const TRIALS_PER_GROUP = 10;

export function isSmallSample(value: unknown): boolean {
  return heapSizeOf(value) <= LARGEST_SAMPLE_BYTES;
}

interface Probe {
  merge: Merge<unknown>;
  /** How values become accumulators, if they are not that already. */
  folding?: Folding;
  zero: [unknown] | undefined;
  /** By key, a zero only ever starts an accumulator, so `merge` may do what it likes with one. */
  keyed?: boolean;
  /** Each has values that the job could reduce together. */
  groups: unknown[][];
  origin: Origin;
  fatal: boolean;
}

interface Breach {
  values: unknown[];
  left: unknown;
  right: unknown;
}

/** The laws that a job relies on and its reducer is seen to break, each once. Throws the first if `fatal`. */
export function findBrokenLaws({ merge, folding, zero, keyed, groups: all, origin, fatal }: Probe): LawFinding[] {
  const heavy = all.flat().some((value) => heapSizeOf(value) > LIGHT_SAMPLE_BYTES);
  const groups = heavy ? [all.reduce((a, b) => (b.length > a.length ? b : a)).slice(0, 3)] : all;
  const f = onCopies(merge);
  const lifted = (values: unknown[]) => (folding ? values.map(folding.create) : values);
  const grouping = firstBreach(groups, (values) =>
    breaksAssociativity(f, lifted(values), heavy ? 1 : TRIALS_PER_GROUP, true),
  );
  const closure = firstBreach(groups, (values) => breaksClosure(f, lifted(values)));
  const splitting = folding && firstBreach(groups, (values) => breaksSplitting(f, folding, values));
  // If the functions disagree, the zero is to blame only when merging it with itself shows as much.
  const zeroMatters =
    zero && (splitting ? firstBreach([zero], (alone) => breaksIdentity(f, alone, zero[0])) : !(keyed && folding));
  const identity = zeroMatters && firstBreach(groups, (values) => breaksIdentity(f, lifted(values), zero[0], keyed));

  const findings: LawFinding[] = [];
  const report = (law: LawFinding['law'], lines: string[]) =>
    findings.push({
      law,
      site: origin.site,
      message: [...lines, "To skip this check, set checkReducers: 'off'."].join('\n'),
    });
  const where = describeOrigin(origin);
  if (closure) report('associativity', notClosed(closure, where));
  else if (grouping) report('associativity', notAssociative(grouping, where));
  if (identity && !closure) report('identity', notNeutral(identity, where));
  if (splitting && findings.length === 0) report('associativity', notConsistent(splitting, where));
  if (fatal && findings.length > 0) throw new ThreadfoldError('REDUCER_LAW_BROKEN', findings[0].message);
  return findings;
}

function firstBreach(groups: unknown[][], search: (values: unknown[]) => Breach | undefined): Breach | undefined {
  for (const values of groups) {
    try {
      const found = search(values);
      // Results with a fresh id or time in them differ however they were grouped.
      if (found && alike(found, search(values), [])) return found;
    } catch {
      // A reducer may refuse a combination that the job never makes, which proves nothing.
    }
  }
  return undefined;
}

function notAssociative({ values, left, right }: Breach, where: string): string[] {
  const [a, b, c] = values.map(show);
  return [
    `The reducer of ${where} is not associative, so its result depends on the partitioning.`,
    `  f(f(${a}, ${b}), ${c}) = ${show(left)}`,
    `  f(${a}, f(${b}, ${c})) = ${show(right)}`,
    'Reduce to parts that can be merged in any grouping, and finish afterwards: for a mean, add up (sum, count) pairs and divide at the end.',
  ];
}

function notClosed({ values, left }: Breach, where: string): string[] {
  return [
    `The reducer of ${where} gives a result that it cannot merge again.`,
    `  f(${values.map(show).join(', ')}) = ${show(left)}`,
    'Return a value of the same kind as the arguments. To add up a field, map the records to that field first.',
  ];
}

function notNeutral({ values, left, right }: Breach, where: string): string[] {
  return [
    `The zero of ${where} is not neutral, and it is used once for each partition.`,
    `  f(${values.map(show).join(', ')}) = ${show(left)}, not ${show(right)}`,
    'Use a zero that changes nothing, such as 0 for a sum, 1 for a product or -Infinity for a maximum, and apply the other value to the result.',
  ];
}

function notConsistent({ values, left, right }: Breach, where: string): string[] {
  return [
    `The functions of ${where} disagree, so its result depends on the partitioning.`,
    `  ${values.map(show).join(' and ')} in one partition give ${show(left)}`,
    `  merged from two partitions they give ${show(right)}`,
    'Make the merge give what adding the values one by one gives, and see that the first value counts like any other.',
  ];
}
