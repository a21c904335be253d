/** What every key's state has. All of it is plain data, so that a checkpoint can hold it as it is. */
export interface KeyState {
  key: unknown;
  /** The place in the stream of the element that made this state. It orders keys alike on any number of workers. */
  rank: number;
  /** When the key next has something to do, or Infinity. */
  due: number;
}

/** A binary heap by time and rank. An entry whose time is no longer its key's `due` is stale. */
export class Timers<State extends KeyState> {
  /** The earliest time, or Infinity. */
  next = Infinity;
  readonly #times: number[] = [];
  readonly #ranks: number[] = [];
  readonly #states: State[] = [];

  add(time: number, state: State): void {
    const { rank } = state;
    let at = this.#times.length;
    if (at === 0 || time < this.next) this.next = time;
    this.#place(at, time, rank, state);
    while (at > 0 && !this.#isBefore((at - 1) >> 1, time, rank)) at = this.#move((at - 1) >> 1, at);
    this.#place(at, time, rank, state);
  }

  /** Removes the earliest entry. */
  take(): State {
    const times = this.#times;
    const first = this.#states[0];
    const time = times.pop() as number;
    const rank = this.#ranks.pop() as number;
    const state = this.#states.pop() as State;
    let at = 0;
    for (let child = 1; child < times.length; child = 2 * at + 1) {
      if (child + 1 < times.length && this.#isBefore(child + 1, times[child], this.#ranks[child])) child++;
      if (!this.#isBefore(child, time, rank)) break;
      at = this.#move(child, at);
    }
    if (times.length > 0) this.#place(at, time, rank, state);
    this.next = times.length > 0 ? times[0] : Infinity;
    return first;
  }

  #isBefore(at: number, time: number, rank: number): boolean {
    return this.#times[at] < time || (this.#times[at] === time && this.#ranks[at] < rank);
  }

  #move(from: number, to: number): number {
    this.#place(to, this.#times[from], this.#ranks[from], this.#states[from]);
    return from;
  }

  #place(at: number, time: number, rank: number, state: State): void {
    this.#times[at] = time;
    this.#ranks[at] = rank;
    this.#states[at] = state;
  }
}

/** The index of the first of the sorted times that is later than `time`. */
export function firstAfter(times: readonly number[], time: number): number {
  let low = 0;
  for (let high = times.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}
