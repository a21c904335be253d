import { show, ThreadfoldError } from '@threadfold/codec';
import { describeOrigin, type Origin, reasonOf } from '@threadfold/engine';
import { toJson, withRecord } from '@threadfold/io';
import type { ControlEvent } from './control-events.ts';
import type { TaskContext } from './task-context.ts';

/** Reports the elements that `onError: 'skip'` leaves out as control events, so that a checkpoint counts each exactly once. */
export class SkippedElements {
  #events: ControlEvent[] = [];
  #count = 0;
  readonly #warned = new Set<Origin>();

  constructor(private readonly context: Pick<TaskContext, 'savesSkipped'>) {}

  /** The engine's own errors are no fault of an element's, and are thrown on. */
  add(element: unknown, error: unknown, origin: Origin): void {
    if (error instanceof ThreadfoldError) throw error;
    this.#count++;
    if (!this.#warned.has(origin)) {
      this.#warned.add(origin);
      const topic = `${describeOrigin(origin)} skipped`;
      const message = `${topic} ${show(element)}: ${reasonOf(error)}\nThe metric droppedRecords counts such elements.`;
      this.#events.push({ kind: 'warning', topic, message });
    }
    if (!this.context.savesSkipped) return;
    const site = origin.site && { file: origin.site.file, line: origin.site.line };
    const entry = { operator: origin.operator, file: '', ...site, site, reason: reasonOf(error) };
    this.#events.push({ kind: 'skipped', line: toJson(withRecord(entry, element)) });
  }

  /** The given events, followed by those since the last call. */
  appendedTo(events: ControlEvent[] | undefined): ControlEvent[] | undefined {
    if (this.#count === 0) return events;
    const all: ControlEvent[] = [...(events ?? []), ...this.#events, { kind: 'counts', dropped: this.#count }];
    [this.#events, this.#count] = [[], 0];
    return all;
  }
}
