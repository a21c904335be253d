export {
  type PostgresOptions,
  type PostgresSinkOptions,
  postgresSinkSettingsOf,
  readSettingsOf,
  type SavePostgresOptions,
  saveSettingsOf,
} from './options.ts';
export type { CopiedRows, PostgresRange, PostgresTarget, Relation } from './plans.ts';

/** Jobs without a database load none of it. */
export const loadPostgres = () => import('./operations.ts');
