/** What every key's state has. All of it is plain data, so that a checkpoint can hold it as it is. */
export interface KeyState {
  key: unknown;
  /** The place in the stream of the element that made this state. It orders keys alike on any number of workers. */
  rank: number;
  /** When the key next has something to do, or Infinity. */
  due: number;
  /** Its place in the worker's table. */
  slot: number;
}

/** Timers by time and then by rank. An entry whose time is no longer its key's `due` is stale. */
export class Timers<State extends Pick<KeyState, 'rank'>> {
  /** The earliest time, or Infinity. */
  next = Infinity;
  /** The number of entries, stale ones too. */
  size = 0;
  /** A binary heap of the times. Windows end together, so there are far fewer of those than of timers. */
  readonly #times: number[] = [];
  readonly #states = new Map<number, State[]>();
  /** The states of the time that is being fired, last first. */
  #firing: State[] | undefined;

  add(time: number, state: State): void {
    const states = this.#states.get(time);
    this.size++;
    if (states === this.#firing) this.#firing = undefined;
    if (states) {
      states.push(state);
      return;
    }
    this.#states.set(time, [state]);
    const times = this.#times;
    let at = times.length;
    for (; at > 0 && times[(at - 1) >> 1] > time; at = (at - 1) >> 1) times[at] = times[(at - 1) >> 1];
    times[at] = time;
    if (at === 0) [this.next, this.#firing] = [time, undefined];
  }

  /** Removes the earliest entry. */
  take(): State {
    this.#firing ??= (this.#states.get(this.next) as State[]).reverse().sort((a, b) => b.rank - a.rank);
    const state = this.#firing.pop() as State;
    this.size--;
    if (this.#firing.length === 0) this.#dropFirstTime();
    return state;
  }

  #dropFirstTime(): void {
    const times = this.#times;
    this.#states.delete(this.next);
    this.#firing = undefined;
    const time = times.pop() as number;
    let at = 0;
    for (let child = 1; child < times.length; at = child, child = 2 * at + 1) {
      if (child + 1 < times.length && times[child + 1] < times[child]) child++;
      if (times[child] >= time) break;
      times[at] = times[child];
    }
    if (times.length > 0) times[at] = time;
    this.next = times.length > 0 ? times[0] : Infinity;
  }
}

/** The index of the first of the sorted times that is later than `time`. Those before `start` are ignored. */
export function firstAfter(times: readonly number[], time: number, start = 0): number {
  let low = start;
  for (let high = times.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Removing the first item of a long array moves all the others, so dead items at its start are removed in bulk. */
export const isWorthRemoving = (dead: number, length: number) => dead > 0 && (length <= 64 || 2 * dead >= length);

/** Unlike `splice`, `shift` makes no array of what it removes. */
export function removeFirst(items: unknown[], count: number): void {
  if (count === 1) items.shift();
  else items.splice(0, count);
}
