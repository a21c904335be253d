/** Up to this many times are searched one by one, which is quicker than a `Map` whose keys are as large as timestamps. */
const MOST_SEARCHED = 8;

/**
 * A priority queue of group ids, by time and then by the sequence number of their keys. Windows end together, so there are
 * far fewer times than timers. A binary heap therefore holds only the times, and each has a bucket that is sorted when it fires.
 */
export class TimerQueue {
  /** The earliest time, or Infinity. */
  next = Infinity;
  size = 0;
  /** The heap, and the bucket of each of its times. */
  readonly #times: number[] = [];
  readonly #buckets: number[][] = [];
  /** The buckets by time. It is made when the heap outgrows a search, and dropped when the heap is empty. */
  #index: Map<number, number[]> | undefined;
  /** The bucket of `next`, once it has been sorted. It is in descending order, so that taking a timer is a `pop`. */
  #firing: number[] | undefined;
  /** The last bucket that was added to. */
  #recent: { time: number; bucket: number[] } = { time: Number.NaN, bucket: [] };

  constructor(private readonly sequenceOf: (group: number) => number) {}

  add(time: number, group: number): void {
    const recent = this.#recent;
    const bucket = recent.time === time ? recent.bucket : this.#bucketOf(time);
    if (bucket === this.#firing) this.#firing = undefined;
    bucket?.push(group);
    recent.bucket = bucket ?? this.#addBucket(time, [group]);
    recent.time = time;
    this.size++;
  }

  peek(): number {
    this.#firing ??= this.#sorted(this.#buckets[0]);
    return this.#firing[this.#firing.length - 1];
  }

  take(): number {
    const group = this.peek();
    this.size--;
    if (this.#firing?.length === 1) this.#dropFirstBucket();
    else this.#firing?.pop();
    return group;
  }

  #bucketOf(time: number): number[] | undefined {
    if (this.#index) return this.#index.get(time);
    for (let at = 0; at < this.#times.length; at++) if (this.#times[at] === time) return this.#buckets[at];
    return undefined;
  }

  /** Keys mostly set their timers in the order in which they were created, and the sort is linear for such runs. */
  #sorted(bucket: number[]): number[] {
    const { sequenceOf } = this;
    return bucket.length === 1 ? bucket : bucket.reverse().sort((a, b) => sequenceOf(b) - sequenceOf(a));
  }

  #addBucket(time: number, bucket: number[]): number[] {
    const times = this.#times;
    const buckets = this.#buckets;
    let at = times.length;
    if (at === MOST_SEARCHED) this.#index ??= indexOf(times, buckets);
    this.#index?.set(time, bucket);
    for (; at > 0 && times[(at - 1) >> 1] > time; at = (at - 1) >> 1) this.#move((at - 1) >> 1, at);
    times[at] = time;
    buckets[at] = bucket;
    if (at === 0) {
      this.next = time;
      this.#firing = undefined;
    }
    return bucket;
  }

  #dropFirstBucket(): void {
    const times = this.#times;
    if (this.#recent.time === this.next) this.#recent.time = Number.NaN;
    this.#index?.delete(this.next);
    this.#firing = undefined;
    const last = times.length - 1;
    let at = 0;
    for (let child = 1; child < last; at = child, child = 2 * at + 1) {
      if (child + 1 < last && times[child + 1] < times[child]) child++;
      if (times[child] >= times[last]) break;
      this.#move(child, at);
    }
    this.#move(last, at);
    times.pop();
    this.#buckets.pop();
    this.next = last > 0 ? times[0] : Infinity;
    if (last === 0) this.#index = undefined;
  }

  #move(from: number, to: number): void {
    this.#times[to] = this.#times[from];
    this.#buckets[to] = this.#buckets[from];
  }

  get bytes(): number {
    return 12 * this.size + 200 * this.#times.length;
  }
}

const indexOf = (times: number[], buckets: number[][]) => new Map(times.map((time, n) => [time, buckets[n]]));
