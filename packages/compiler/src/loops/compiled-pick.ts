// Compiles a reducer that returns one of its arguments, such as `(a, b) => (b.time > a.time ? b : a)`. Its accumulator is
// then only the number of a row, and no record is built or copied while the rows are compared.
import { batchOf, type Column } from '@threadfold/codec';
import { CALLS } from '../evaluate/calls.ts';
import { TooLong } from '../evaluate/code.ts';
import { Machine } from '../evaluate/machine.ts';
import { alternativesOf, constant, isMade, UNDEFINED, unsupported } from '../evaluate/values.ts';
import { LoopCache } from '../literals.ts';
import { ColumnReaders } from './compiled-input.ts';
import { isRefusal } from './compiled-steps.ts';
import { inputOf, keyOf, type Shape } from './input.ts';
import { generate } from './plain-loop.ts';
import type { Generated, Reducing } from './types.ts';

/** The rows that one call compares. */
export interface PickInput {
  /** The rows that were picked from earlier batches, which have the numbers below `keptCount`. */
  kept: Column;
  keptCount: number;
  /** Row `i` of the batch has the number `keptCount + i`, and belongs to `groups[i]`. */
  values: Column;
  groups: Int32Array;
  /** By group: the number of its present row plus 1, or 0. */
  picks: Int32Array;
}

const MOST_VARIANTS = 24;
const generated = new LoopCache<Generated>();

export class PickLoop {
  readonly #compiled = new Map<string, ((leaves: unknown[], input: PickInput) => number) | undefined>();

  constructor(private readonly reduction: Reducing) {}

  /** Updates `picks`, and gives the number of rows that it has handled. The reducer must be called for the next one. */
  run(input: PickInput): number {
    const inputs = [batchOf(input.kept, input.keptCount), batchOf(input.values, input.groups.length)].map((batch) =>
      inputOf(batch, true),
    );
    const shapes = inputs.map(({ shape }) => shape);
    const key = shapes.map(keyOf).join();
    if (!this.#compiled.has(key) && this.#compiled.size < MOST_VARIANTS) this.#compiled.set(key, this.#compile(shapes));
    return (
      this.#compiled.get(key)?.(
        inputs.flatMap(({ leaves }) => leaves),
        input,
      ) ?? 0
    );
  }

  #compile(shapes: Shape[]) {
    const m = new Machine(false, CALLS);
    try {
      m.frame(() => writePick(m, shapes, this.reduction));
    } catch (error) {
      if (isRefusal(error) || error instanceof TooLong) return undefined;
      throw error;
    }
    const sourceWith = (
      declarations: string,
    ) => `function pickLoop(leaves, { groups, picks, keptCount }, constants, literals) {
      ${m.constants.map((_, n) => `const k${n} = constants[${n}];`).join(' ')} ${declarations}
      if (!(${[...m.assumptions].join(' && ') || 'true'})) return 0;
      ${[...m.setup, ...m.invalidations].join('\n')}
      let i = 0;
      compiled: for (; i < groups.length; i++) {
        const group = groups[i], present = picks[group] - 1, own = (keptCount + i + 1) | 0;
        if (present < 0) { picks[group] = own; continue; }
        ${[...m.resets, ...m.body].join('\n')}
      }
      return i;
    }`;
    const { fn, literals } = generated.obtain('', sourceWith, generate);
    return (leaves: unknown[], input: PickInput) => fn(leaves, input, m.constants, literals) as number;
  }
}

function writePick(m: Machine, shapes: Shape[], { add }: Reducing): void {
  const readers = new ColumnReaders(m);
  const [readKept, readBatch] = shapes.map((shape) => readers.of(shape, true));
  const compare = (read: typeof readKept, index: string) => () => {
    const [present, other] = [read(m.now('number', index).code), readBatch('i')];
    const [ofPresent, ofOther] = [present, other].map(alternativesOf);
    return m.each(m.call(constant(add), [present, other]), (result) => {
      // A null that both arguments may be says nothing of which one was returned.
      if (!isMade(result) && result.kind !== 'list') return m.giveUp();
      if (ofOther.includes(result)) m.write('picks[group] = own;');
      else if (!ofPresent.includes(result)) unsupported('a result that is not an argument');
      return UNDEFINED;
    });
  };
  m.branch('(present < keptCount)', compare(readKept, 'present'), compare(readBatch, '(present - keptCount) | 0'));
}
