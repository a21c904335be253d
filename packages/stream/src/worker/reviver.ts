import { revive, runInitHooks } from '@threadfold/closure';
import type { Code } from '../plan/user-code.ts';
import type { Registration } from './protocol.ts';

/** Revives a stream's functions. They share one copy of each broadcast value. */
export class Reviver {
  readonly #broadcasts = new Map<string, { code: Code; handle?: Promise<unknown> }>();

  learn(broadcasts: Code[]): void {
    for (const code of broadcasts) if (!this.#broadcasts.has(code.id)) this.#broadcasts.set(code.id, { code });
  }

  async register({ initHooks, definitions, broadcasts }: Registration): Promise<void> {
    this.learn(broadcasts);
    await runInitHooks(initHooks, (code) => this.revive(code));
    for (const definition of definitions) await this.revive(definition);
  }

  revive(code: Code): Promise<unknown> {
    return revive(code, this.#handle);
  }

  readonly #handle = (_kind: string, id: string): Promise<unknown> => {
    const broadcast = this.#broadcasts.get(id) as { code: Code; handle?: Promise<unknown> };
    broadcast.handle ??= this.revive(broadcast.code).then((value) => Object.freeze({ value }));
    return broadcast.handle;
  };
}
