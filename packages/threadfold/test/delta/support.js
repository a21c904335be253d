import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const commitPath = (table, version) => join(table, '_delta_log', `${String(version).padStart(20, '0')}.json`);

export const logOf = (table) => readdirSync(join(table, '_delta_log')).filter((name) => !name.startsWith('.'));
export const latestVersionOf = (table) => logOf(table).filter((name) => /^\d+\.json$/.test(name)).length - 1;

/** The actions of one kind in a commit, by default the latest. */
export function actionsOf(table, kind, version = latestVersionOf(table)) {
  const lines = readFileSync(commitPath(table, version), 'utf8').trim().split('\n');
  return lines.flatMap((line) => JSON.parse(line)[kind] ?? []);
}

/** Commits these actions as another writer would, and gives the path of the commit. */
export function commit(table, ...actions) {
  mkdirSync(join(table, '_delta_log'), { recursive: true });
  const path = commitPath(table, latestVersionOf(table) + 1);
  writeFileSync(path, actions.map((action) => `${JSON.stringify(action)}\n`).join(''));
  return path;
}

/** Commits the table's first metadata again, with these properties and with its fields changed by the function. */
export function alter(table, { configuration = {}, fields = (all) => all, protocol }) {
  const [metaData] = actionsOf(table, 'metaData', 0);
  const schemaString = JSON.stringify({ type: 'struct', fields: fields(JSON.parse(metaData.schemaString).fields) });
  commit(table, { metaData: { ...metaData, configuration, schemaString } }, ...(protocol ? [{ protocol }] : []));
}

export const withFeatures = (writerFeatures, readerFeatures) => ({
  minReaderVersion: readerFeatures ? 3 : 1,
  minWriterVersion: 7,
  readerFeatures,
  writerFeatures,
});

export const dataFilesOf = (table) =>
  readdirSync(table, { recursive: true }).filter((name) => /^(?!_delta_log).*\.parquet$/.test(name));

export const byId = async (rdd) => (await rdd.collect()).sort((a, b) => Number(a.id) - Number(b.id));
