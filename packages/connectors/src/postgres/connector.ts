import type { Connector } from '@threadfold/engine';
import { type CopiedRows, loadPostgres, type PostgresTarget, type Relation } from '@threadfold/postgres';

/** The task side of Postgres. A split is the condition that the rows of one partition meet. */
export const postgres: Connector<Relation, string, PostgresTarget, CopiedRows> = {
  async *read(relation, where, context) {
    yield* (await loadPostgres()).readRange({ relation, where }, context);
  },
  async write(target, batches, { partition }) {
    const part = await (await loadPostgres()).copyRows(target, batches, partition);
    return { part, records: part.rows };
  },
};
