const DAY = 86_400_000;
const CACHED_DAYS = 1 << 12;

/** How far local time is ahead of UTC. A day on which that does not change is asked about only once. */
export class LocalZone {
  readonly #days = new Int32Array(CACHED_DAYS).fill(2 ** 31 - 1);
  readonly #offsets = new Int32Array(CACHED_DAYS);

  offsetAt(time: number): number {
    const day = Math.floor(time / DAY) | 0;
    const at = day & (CACHED_DAYS - 1);
    if (this.#days[at] === day) return this.#offsets[at];
    const offset = exactOffset(time);
    if (exactOffset(day * DAY) === offset && exactOffset((day + 1) * DAY - 1) === offset) {
      this.#days[at] = day;
      this.#offsets[at] = offset;
    }
    return offset;
  }
}

/** From the clock, since `getTimezoneOffset` rounds the odd seconds of old zones away. */
function exactOffset(time: number): number {
  const date = new Date(time);
  const days = ((date.getDay() - date.getUTCDay() + 10) % 7) - 3;
  const minutes = (days * 24 + date.getHours() - date.getUTCHours()) * 60 + date.getMinutes() - date.getUTCMinutes();
  return (minutes * 60 + date.getSeconds() - date.getUTCSeconds()) * 1000;
}
