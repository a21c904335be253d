// Compiles the loops in a lambda. A short loop with a known number of rounds is unrolled. Any other becomes a loop in the
// generated code, for which the loop-carried values have to be found first:
//
//   let sum = 0; for (const x of xs) sum += x;     becomes     r = 0; for (;;) { ...; next = r + x; r = next; }
//
// The body is compiled on trial, and each variable or property that it changes gets registers. The trial is then rolled
// back and repeated with the registers, until it finds nothing new. This is the usual fixed point of a data-flow analysis.
import { TooLong } from './code.ts';
import { LONGEST_UNROLLED } from './limits.ts';
import { type Leave, type Machine, UNREACHABLE } from './machine.ts';
import { load, type Representation, representationOf, slotsOf, store, widened } from './representation.ts';
import { copyOf, isSame, type State } from './state.ts';
import {
  type Cell,
  constant,
  needsBuffer,
  not,
  type Scalar,
  type Simple,
  type Stateful,
  unsupported,
  type Value,
} from './values.ts';

/** V8 takes long to optimize a large function, so a loop that would unroll to more lines stays a loop. */
const MOST_UNROLLED_LINES = 800;
const MOST_PASSES = 8;

/** A variable, or a property of an object. */
type Location = { owner: Cell; name?: undefined } | { owner: Stateful; name: string };
type Carried = Location & { representation: Representation };

/** Writes one round of a loop. `round` counts from 0. */
type Body = (exit: Leave, round: Scalar) => void;

/** Writes a loop that runs until its body jumps out, and gives the value that was passed to `exit`. */
export function loop(m: Machine, body: Body): Value {
  return m.join((exit) => {
    const [carried, firstId, rollBack] = [[] as Carried[], m.nextId, m.checkpoint()];
    const oldAliases = () => [...m.aliased].filter(({ id }) => id < firstId).length;
    for (let pass = 0; pass < MOST_PASSES; pass++) {
      const [{ revision }, aliases, entry] = [m, oldAliases(), copyOf(m.state)];
      const isComplete = writePass(m, carried, entry, (round) => body(exit, round));
      // The fixed point is reached once no variable, list buffer or alias has changed. The code is then kept, and since
      // the loop ends only through `exit`, nothing after it in this block can run.
      if (isComplete && m.revision === revision && oldAliases() === aliases) throw UNREACHABLE;
      rollBack();
    }
    return unsupported('a loop whose variables keep changing their types');
  });
}

/** False if the body changes something that `carried` did not provide for. That is then added to it. */
function writePass(m: Machine, carried: Carried[], entry: State, body: (round: Scalar) => void): boolean {
  const stored = ({ representation, ...location }: Carried) => {
    const slots = slotsOf(representation).map((type) => m.variable(type));
    store(m, representation, valueAt(m.state, location), slots);
    return slots;
  };
  const registers = carried.map(stored);
  const round = m.now('number', '0', { integer: true });
  let isComplete = true;
  const writeRound = () => {
    for (const [n, one] of carried.entries()) setAt(m.state, one, load(m, one.representation, registers[n]));
    const head = copyOf(m.state);
    body(round);
    for (const location of changesSince(m.state, head)) {
      const known = carried.find(({ owner, name }) => owner === location.owner && name === location.name);
      const before = known?.representation ?? representationIn(m, entry, valueAt(entry, location));
      const representation = widened(before, representationOf(m, valueAt(m.state, location), true));
      isComplete &&= representation === known?.representation;
      if (known) known.representation = representation;
      else carried.push({ ...location, representation });
    }
    if (!isComplete) return;
    // Every new value is computed before any register is overwritten, because it may be read from another register.
    const changed = [...carried.entries()].filter(([, one]) => valueAt(m.state, one) !== valueAt(head, one));
    const moves = changed.flatMap(([n, one]) => stored(one).map((next, slot) => `${registers[n][slot]} = ${next};`));
    m.write(moves.join(' '));
  };
  m.loopDepth++;
  try {
    m.block(`for (;; ${round.code}++)`, () => m.round(writeRound));
  } catch (error) {
    if (error !== UNREACHABLE) throw error;
  } finally {
    m.loopDepth--;
  }
  return isComplete;
}

function representationIn(m: Machine, state: State, value: Value): Representation {
  const present = m.state;
  m.state = state;
  try {
    return representationOf(m, value, true);
  } finally {
    m.state = present;
  }
}

function valueAt({ cells, objects }: State, { owner, name }: Location): Value {
  return (name === undefined ? cells.get(owner) : objects.get(owner)?.get(name)) as Value;
}

function setAt({ cells, objects }: State, { owner, name }: Location, value: Value): void {
  if (name === undefined) cells.set(owner, value);
  else objects.set(owner, new Map(objects.get(owner)).set(name, value));
}

function changesSince(state: State, before: State): Location[] {
  const changes: Location[] = [];
  for (const [owner, value] of before.cells) if (!isSame(value, valueAt(state, { owner }))) changes.push({ owner });
  for (const [owner, fields] of before.objects) {
    const now = state.objects.get(owner) ?? fields;
    if (now === fields) continue;
    if (JSON.stringify([...now.keys()]) !== JSON.stringify([...fields.keys()])) {
      if (owner.kind === 'array') needsBuffer(owner.site, 'an array that grows in a loop');
      unsupported('a property that is added or deleted in a loop');
    }
    for (const [name, value] of fields) if (!isSame(value, now.get(name) as Value)) changes.push({ owner, name });
  }
  return changes;
}

class NotUnrolled {}

/**
 * Unrolls a loop, or gives undefined and writes nothing. `writeRound` gives false if the test that ends the loop is only
 * known at run time.
 */
export function unrolled(m: Machine, writeRound: (exit: Leave, round: number) => boolean): Value | undefined {
  const [rollBack, { length }, { bufferWrites }] = [m.checkpoint(), m.lines, m];
  try {
    return m.join((exit) => {
      for (let round = 0; round <= LONGEST_UNROLLED && m.lines.length < length + MOST_UNROLLED_LINES; round++)
        // A loop that writes to a list gains little from being unrolled, and its code is long.
        if (!writeRound(exit, round) || (round > 0 && m.bufferWrites > bufferWrites)) break;
      throw new NotUnrolled();
    });
  } catch (error) {
    if (!(error instanceof NotUnrolled || error instanceof TooLong)) throw error;
    rollBack();
    return undefined;
  }
}

export interface Repetition {
  /** Is asked before each round. */
  count(): Simple;
  /** The result if the body never calls `exit`. */
  otherwise: Value;
  mayUnroll: boolean;
}

/** Runs `body` for each index below a count. */
export function repeat(m: Machine, repetition: Repetition, body: (index: Simple, exit: Leave) => void): Value {
  const { count, otherwise, mayUnroll } = repetition;
  const writeRound = (exit: Leave, round: number) => {
    const limit = count();
    if (limit.kind !== 'constant' || (limit.value as number) > LONGEST_UNROLLED) return false;
    if (round >= (limit.value as number)) exit(otherwise);
    body(constant(round), exit);
    return true;
  };
  return (
    (mayUnroll ? unrolled(m, writeRound) : undefined) ??
    loop(m, (exit, round) => {
      m.leaveIf(not(m.now('boolean', `${round.code} < ${m.of(count())}`).code), () => exit(otherwise));
      body(round, exit);
    })
  );
}
