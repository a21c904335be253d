// The text of `threadfold checkpoint DIR`. It needs neither the job's code nor the folder's lock.
import { formatSize, show, ThreadfoldError } from '@threadfold/codec';
import { below, fileSystemOf, resolvePath } from '@threadfold/io';
import { openInput } from '../state/frames.ts';
import { STATE_FOLDER } from '../state/state-files.ts';
import { describeOperator } from './compatibility.ts';
import { type Header, readHeader } from './format.ts';
import { MANIFEST } from './manifest-file.ts';

const counted = (count: number, noun: string) => `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
const sum = (numbers: (number | undefined)[]) => numbers.reduce((total: number, n = 0) => total + n, 0);

export function inspectCheckpoint(folder: string): string {
  const path = resolvePath(folder);
  const input = openInput({ path }, MANIFEST, `The checkpoint ${below(folder, MANIFEST)}`);
  if (!input)
    throw new ThreadfoldError(
      'FILE_NOT_FOUND',
      `${folder} holds no checkpoint. Give the folder of the option checkpoint.dir.`,
    );
  try {
    const { name, version, time, recordsIn = 0, operators } = readHeader(input);
    const written =
      time === undefined ? '' : `, written at ${new Date(time).toISOString()} after ${counted(recordsIn, 'element')}`;
    return [
      `The stream ${show(name)}${written}. Format version ${version}; its manifest has ${formatSize(input.size)}.`,
      ...operators.map((operator) => `  ${[describeOperator(operator), ...contentOf(operator, path)].join(', ')}`),
    ].join('\n');
  } finally {
    input.close();
  }
}

function contentOf({ schema, parts }: Header['operators'][number], folder: string): string[] {
  const files = [...new Map(parts.flatMap(({ files = [] }) => files).map((file) => [file.name, file])).values()];
  const lost = files.filter(
    ({ name, bytes }) => fileSystemOf(folder).objects.stat(below(folder, `${STATE_FOLDER}/${name}`))?.size !== bytes,
  );
  const waiting = sum(parts.map((part) => part.waiting));
  return [
    schema && parts.length > 0 && counted(sum(parts.map(({ keys }) => keys)), 'key'),
    files.length > 0 && `${formatSize(sum(files.map(({ bytes }) => bytes)))} in ${counted(files.length, 'file')}`,
    lost.length > 0 && `${lost.length} missing or cut short`,
    waiting > 0 && counted(waiting, 'waiting element'),
  ].filter((text) => typeof text === 'string');
}
