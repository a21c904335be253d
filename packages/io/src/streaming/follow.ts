import { statSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { ThreadfoldError } from '@threadfold/codec';
import { streamOf } from '../bytes/byte-stream.ts';
import { asText } from '../bytes/text-input.ts';
import { HEAD_SIZE, Window } from '../bytes/window.ts';
import { withoutPacking } from '../packing/members.ts';
import type { Cut, ReadEnvironment, SourceSpec } from '../source/types.ts';
import { attempt } from '../storage/errors.ts';
import { type Cutter, cutterOf } from './cutter.ts';
import { GrowingFile } from './growing-file.ts';
import { type FilePosition, textChanged } from './position.ts';
import type { Reading } from './raw-split.ts';
import { linesEnd } from './record-ends.ts';
import { type Generation, generationsAfter, generationsOf } from './rotations.ts';
import { cutOf, readingsOf } from './texts.ts';

const POLL_MS = 10;
/** A writer may add to the old file for a moment after another has begun the new one. */
const SETTLE_MS = 200;
const PACKED = /^(1f8b|28b52ffd|425a683.314159|504b0304)/;

const hasChanged = (error: unknown) => error instanceof ThreadfoldError && error.code === 'FILE_CHANGED';

/** Reads a log for ever, through its rotations, whether those rename it or copy and empty it. */
export class Follower {
  /** In the generation that is being read. */
  #position: FilePosition | undefined;

  constructor(
    private readonly log: string,
    private readonly spec: SourceSpec,
    private readonly env: ReadEnvironment,
    private readonly signal: AbortSignal,
  ) {}

  async *readings(from: FilePosition | undefined): AsyncGenerator<Reading> {
    this.#position = from;
    let current = from ? this.#holderOf(from) : this.#first();
    for (;;) {
      try {
        const isPacked = current.path !== this.log && withoutPacking(current.path) !== current.path;
        for await (const reading of isPacked ? this.#whole(current, this.#position) : this.#growing(current)) {
          this.#position = { ...reading.position, inode: current.stats.ino };
          const unread = isPacked ? current.stats.size : Math.max(0, current.stats.size - reading.position.offset);
          const later = statSync(this.log, { throwIfNoEntry: false }) ?? current.stats;
          const lag =
            later.ino === current.stats.ino ? Math.max(0, later.size - reading.position.offset) : unread + later.size;
          yield { ...reading, position: this.#position, lag: [this.log, lag] };
        }
      } catch (error) {
        if (!hasChanged(error) || !this.#position) throw error;
        const holder = this.#holderOf(this.#position);
        if (holder.stats.ino === current.stats.ino && holder.path === current.path) throw error;
        current = holder;
        continue;
      }
      current = await this.#after(current);
      this.#position = undefined;
    }
  }

  #first(): Generation {
    const stats = attempt('read', this.log, () => statSync(this.log));
    if (stats.isFile()) return { path: this.log, stats };
    throw new ThreadfoldError('READ_FAILED', `${this.log} is not a regular file, and follow: true needs one.`);
  }

  /** Content decides, since a copy has another inode and a new file may get an old one. */
  #holderOf(position: FilePosition): Generation {
    const rank = ({ path, stats }: Generation) => (stats.ino === position.inode ? 0 : path === this.log ? 1 : 2);
    const candidates = attempt('read', this.log, () => generationsOf(this.log, position.inode));
    const holder = candidates.sort((a, b) => rank(a) - rank(b)).find((each) => this.#holds(each, position));
    if (holder) return holder;
    throw textChanged(this.log, position.offset);
  }

  #holds(generation: Generation, position: FilePosition): boolean {
    try {
      const [_] = this.#whole(generation, position);
      return true;
    } catch (error) {
      if (error instanceof ThreadfoldError) return false;
      throw error;
    }
  }

  async #after(done: Generation): Promise<Generation> {
    for (; ; await this.#pause()) {
      // A packed copy of the file that was just read has an inode of its own.
      const isCopy = (other: Generation) =>
        withoutPacking(other.path) !== other.path && this.#position && this.#holds(other, this.#position);
      const next = generationsAfter(this.log, done).find((other) => !isCopy(other));
      if (next) return next;
    }
  }

  #whole({ path, stats }: Generation, from: FilePosition | undefined): Iterable<Reading> {
    const settings = { ...this.spec.settings, layout: 'lines' as const };
    return readingsOf({ path, size: stats.size }, { ...this.spec, settings }, from, this.env);
  }

  /** Until a later generation has content, and this one has stopped growing. */
  async *#growing(generation: Generation): AsyncGenerator<Reading> {
    const file = new GrowingFile(generation.path);
    try {
      if (file.stats.ino !== generation.stats.ino) throw textChanged(this.log, this.#position?.offset ?? 0);
      const entry = { path: generation.path, size: 0 };
      let cutter: Cutter | undefined;
      for (let isOver = false; !isOver; await this.#pause()) {
        generation.stats = file.stats;
        entry.size = generation.stats.size;
        isOver = await this.#isOver(file, generation);
        const cut = cutter ? undefined : this.#cutOf(file, isOver);
        if (cut) cutter = cutterOf(file, entry, this.spec, cut, this.#position);
        yield* cutter?.splits(isOver) ?? [];
      }
    } finally {
      file.close();
    }
  }

  async #isOver(file: GrowingFile, generation: Generation): Promise<boolean> {
    if (statSync(this.log, { throwIfNoEntry: false })?.ino === generation.stats.ino) return false;
    if (!generationsAfter(this.log, generation).some(({ stats }) => stats.size > 0)) return false;
    if (Date.now() - generation.stats.mtimeMs < SETTLE_MS) await setTimeout(SETTLE_MS, 0, { signal: this.signal });
    return file.stats.size === generation.stats.size;
  }

  /** From the whole lines that the file has so far. */
  #cutOf(file: GrowingFile, isAll: boolean): Cut | undefined {
    const { size } = file.stats;
    for (let length = 2 * HEAD_SIZE; ; length *= 2) {
      const start = file.read(0, Math.min(size, length));
      const lines = isAll && length >= size ? start : start.subarray(0, linesEnd(start));
      const isPacked = PACKED.test(start.toString('hex', 0, 8));
      const member = { path: file.path, window: new Window(streamOf([lines].values())), isPlain: true };
      const input = isPacked ? undefined : asText(member, 0, this.spec.settings);
      if (!input?.seekable) {
        const message = `${file.path} is compressed, or in an encoding other than UTF-8 or Windows-1252, so it cannot be followed. Read it without follow.`;
        throw new ThreadfoldError('UNSUPPORTED_FORMAT', message);
      }
      if (lines.length > 0) return cutOf(input, { path: file.path, size }, this.spec, this.#position);
      if (length >= size) return undefined;
    }
  }

  #pause(): Promise<void> {
    return setTimeout(POLL_MS, undefined, { signal: this.signal });
  }
}
