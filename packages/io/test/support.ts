import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { batchOf, recordsOf } from '@threadfold/codec';
import { afterAll } from 'vitest';
import {
  applyColumns,
  applySurvey,
  PendingOutput,
  planSource,
  readPartition,
  rewriteFiles,
  surveyColumns,
  surveyPartition,
  writePartition,
} from '../src/index.ts';

const root = realpathSync(mkdtempSync(join(tmpdir(), 'threadfold-io-')));
afterAll(() => rmSync(root, { recursive: true, force: true }));
let made = 0;

/** A path at which nothing exists yet. */
export function freshPath() {
  // The cluster suite runs all files in one process, where the first file's clean-up has removed the folder.
  if (mkdirSync(root, { recursive: true })) process.once('exit', () => rmSync(root, { recursive: true, force: true }));
  return join(root, String(made++));
}

export function folderOf(files) {
  const folder = freshPath();
  mkdirSync(folder);
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export const fixture = (name) => fileURLToPath(new URL(`fixtures/data/${name}`, import.meta.url));

export const fileOf = (content, name = 'data') => join(folderOf({ [name]: content }), name);

const prototypes = [];
export const classes = {
  idOf: (prototype) => String(prototypes.push(prototype) - 1),
  prototypeOf: (id) => prototypes[Number(id)],
};

export const plan = (format, paths, options, parallelism = 2) =>
  planSource(format, paths, options, { parallelism, classes });

/** Reads a source as the engine does, with the plan copied as if it had gone to another thread. */
export async function read(format, paths, options, skipped = [], more = {}) {
  let planned = structuredClone(plan(format, paths, options));
  const { heard = [] } = more;
  if (planned.filesToCompare > 0) {
    const found = await Promise.all(planned.partitions.map((partition) => surveyColumns(planned.spec, partition)));
    planned = applyColumns(planned, found, (message) => heard.push(message));
  }
  if (planned.needsSurvey) {
    planned = applySurvey(
      planned,
      planned.partitions.map((partition) => surveyPartition(planned.spec, partition)),
    );
  }
  const records = [];
  for (const partition of planned.partitions) {
    const env = {
      classes,
      onSkipped: (record) => skipped.push(record),
      warn: (_, message) => heard.push(message),
      onAboveHeader: (line) => heard.push(line),
      onCurrency() {},
      ...more,
    };
    for await (const batch of readPartition(planned.spec, partition, env))
      for (const record of recordsOf(batch)) records.push(record);
  }
  return records;
}

export const csv = (content, options, skipped) => read('csv', fileOf(content), options, skipped);

export async function save(format, partitions, options, folder = freshPath()) {
  const output = new PendingOutput(format, folder, options);
  try {
    const parts = [];
    for (const [partition, records] of partitions.entries()) {
      parts.push(await writePartition(structuredClone(output.target), { partition, attempt: 'a' }, [batchOf(records)]));
    }
    await output.commit(parts, { rewrite: (rewrites) => rewriteFiles(output.target, structuredClone(rewrites), 'b') });
  } catch (error) {
    output.abort();
    throw error;
  }
  return folder;
}

/** The error that a read or a save fails with, as `CODE: message`. */
export function failure(promise) {
  return promise.then(
    (result) => `no error, but ${JSON.stringify(result)}`,
    (error) => `${error.code}: ${error.message}`,
  );
}
