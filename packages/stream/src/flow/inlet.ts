import { copy } from '@threadfold/codec';
import type { SourceBatch } from '../types.ts';
import type { Receiver, Stateful } from './chunk.ts';
import type { Tally } from './tally.ts';

/** Where a source's records enter. */
export class Inlet implements Stateful {
  position: unknown;
  ended = false;
  /** Whether the source has been asked for more and has not answered. Only such time makes an input idle. */
  waiting = false;

  constructor(
    readonly next: Receiver,
    private readonly tally: Tally,
  ) {}

  push({ records, position, skipped = 0 }: SourceBatch<unknown, unknown>): void {
    this.position = copy(position);
    this.tally.recordsIn += records.length;
    this.tally.droppedRecords += skipped;
    if (records.length > 0) this.next.push({ values: records, watermark: -Infinity });
  }

  end(): void {
    this.ended = true;
    this.next.push({ values: [], watermark: Infinity });
  }

  save(): { position: unknown; ended: boolean } {
    return { position: this.position, ended: this.ended };
  }

  load({ position, ended }: ReturnType<Inlet['save']>): void {
    this.position = position;
    this.ended = ended;
  }
}
