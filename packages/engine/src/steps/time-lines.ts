/** Deals out stretches of time, one after another, so that all tasks together keep to a rate. */
export class TimeLines {
  readonly #bookedUntil = new Map<string, number>();

  /** Gives the milliseconds until the stretch starts. */
  book(timeLine: string, milliseconds: number): number {
    const now = performance.now();
    for (const [id, until] of this.#bookedUntil) if (until < now) this.#bookedUntil.delete(id);
    const start = this.#bookedUntil.get(timeLine) ?? now;
    this.#bookedUntil.set(timeLine, start + milliseconds);
    return start - now;
  }
}
