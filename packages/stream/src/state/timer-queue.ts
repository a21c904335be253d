/**
 * A priority queue of group ids, by time and then by the sequence number of their keys. Windows end together, so there are
 * far fewer times than timers. A binary heap therefore holds only the times, and each has a bucket that is sorted when it fires.
 */
export class TimerQueue {
  /** The earliest time, or Infinity. */
  next = Infinity;
  size = 0;
  readonly #times: number[] = [];
  readonly #buckets = new Map<number, number[]>();
  /** The bucket of `next`, once it has been sorted. It is in descending order, so that taking a timer is a `pop`. */
  #firing: number[] | undefined;
  /** The last bucket that was added to, since a `Map` is slow to look up numbers as large as timestamps. */
  #recent: { time: number; bucket: number[] } = { time: Number.NaN, bucket: [] };

  constructor(private readonly sequenceOf: (group: number) => number) {}

  add(time: number, group: number): void {
    const recent = this.#recent;
    if (recent.time !== time) {
      recent.bucket = this.#buckets.get(time) ?? this.#addBucket(time);
      recent.time = time;
    }
    if (recent.bucket === this.#firing) this.#firing = undefined;
    recent.bucket.push(group);
    this.size++;
  }

  peek(): number {
    this.#firing ??= this.#sorted(this.#buckets.get(this.next) as number[]);
    return this.#firing[this.#firing.length - 1];
  }

  take(): number {
    const group = this.peek();
    this.size--;
    if (this.#firing?.length === 1) this.#dropFirstBucket();
    else this.#firing?.pop();
    return group;
  }

  /** Keys mostly set their timers in the order in which they were created, and the sort is linear for such runs. */
  #sorted(bucket: number[]): number[] {
    const { sequenceOf } = this;
    return bucket.length === 1 ? bucket : bucket.reverse().sort((a, b) => sequenceOf(b) - sequenceOf(a));
  }

  #addBucket(time: number): number[] {
    const bucket: number[] = [];
    const times = this.#times;
    this.#buckets.set(time, bucket);
    let at = times.length;
    for (; at > 0 && times[(at - 1) >> 1] > time; at = (at - 1) >> 1) times[at] = times[(at - 1) >> 1];
    times[at] = time;
    if (at === 0) {
      this.next = time;
      this.#firing = undefined;
    }
    return bucket;
  }

  #dropFirstBucket(): void {
    const times = this.#times;
    if (this.#recent.time === this.next) this.#recent.time = Number.NaN;
    this.#buckets.delete(this.next);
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

  get bytes(): number {
    return 12 * this.size + 200 * this.#times.length;
  }
}
