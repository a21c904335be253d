import { heapSizeOf, show, ThreadfoldError } from '@threadfold/codec';
import type { LawFinding } from '../backend.ts';
import { describeOrigin } from '../failure.ts';
import type { Origin } from '../plan.ts';
import { breaksAssociativity, breaksIdentity, type Counterexample, type Merge, onCopies } from './laws.ts';

// These bound what the check may cost a job.
export const MOST_SAMPLES = 5;
const LARGEST_SAMPLE_BYTES = 1 << 14;
const TRIALS_PER_GROUP = 10;

export function isSmallSample(value: unknown): boolean {
  return heapSizeOf(value) <= LARGEST_SAMPLE_BYTES;
}

interface Probe {
  merge: Merge<unknown>;
  zero: [unknown] | undefined;
  /** Each gives accumulators that the job could merge with one another. */
  groups: (() => unknown[])[];
  origin: Origin;
  fatal: boolean;
}

/** The laws that a job relies on and its reducer is seen to break, each once. Throws the first if `fatal`. */
export function findBrokenLaws({ merge, zero, groups, origin, fatal }: Probe): LawFinding[] {
  const f = onCopies(merge);
  const firstIn = (search: (samples: unknown[]) => Counterexample<unknown> | undefined) => {
    for (const samples of groups) {
      try {
        const found = search(samples());
        if (found) return [findingOf(found, origin)];
      } catch {
        // A reducer may refuse a combination that the job never makes, which proves nothing.
      }
    }
    return [];
  };
  // The zero is tried on merged values, because a reducer may tidy its input, as top-k sorts and shortens it.
  const merged = (samples: unknown[]) => samples.slice(0, 2).map((sample) => f(sample, samples.at(-1)));
  const findings = [
    ...firstIn((samples) => breaksAssociativity(f, samples, TRIALS_PER_GROUP)),
    ...(zero ? firstIn((samples) => breaksIdentity(f, merged(samples), zero[0])) : []),
  ];
  if (fatal && findings.length > 0) throw new ThreadfoldError('REDUCER_LAW_BROKEN', findings[0].message);
  return findings;
}

function findingOf({ law, values, left, right }: Counterexample<unknown>, origin: Origin): LawFinding {
  const [a, b, c] = values.map(show);
  const lines =
    law === 'identity'
      ? [
          `The zero of ${describeOrigin(origin)} is not neutral, and it is used once for each partition.`,
          `  f(${a}, ${b}) = ${show(left)}, not ${show(right)}`,
          'Use a zero that changes nothing, such as 0 for a sum, 1 for a product or -Infinity for a maximum, and apply the other value to the result.',
        ]
      : [
          `The reducer of ${describeOrigin(origin)} is not associative, so its result depends on the partitioning.`,
          `  f(f(${a}, ${b}), ${c}) = ${show(left)}`,
          `  f(${a}, f(${b}, ${c})) = ${show(right)}`,
          'Reduce to parts that can be merged in any grouping, and finish afterwards: for a mean, add up (sum, count) pairs and divide at the end.',
        ];
  const message = [...lines, "To skip this check, set checkReducers: 'off'."].join('\n');
  return { law: law === 'identity' ? law : 'associativity', site: origin.site, message };
}
