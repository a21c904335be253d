import { ThreadfoldError } from '@threadfold/codec';

export function noMatch(path: string): ThreadfoldError {
  return new ThreadfoldError('FILE_NOT_FOUND', `No file or folder matches ${path}.`);
}

export function fileChanged(path: string): ThreadfoldError {
  const message = `${path} was changed after the job listed it. Wait until it is complete, and then read it with a new RDD or stream.`;
  return new ThreadfoldError('FILE_CHANGED', message);
}

export function corruptFile(path: string, problem: string, cause?: unknown): ThreadfoldError {
  return new ThreadfoldError('CORRUPT_FILE', `${path} ${problem}.`, cause === undefined ? undefined : { cause });
}

/** For a reader's checks of a file's structure. `damageIn` turns the failure into an error that names the file. */
export function check(holds: unknown, problem: string): asserts holds {
  if (!holds) throw new Error(problem);
}

export function damageIn(path: string, format: string, cause: unknown): ThreadfoldError {
  if (cause instanceof ThreadfoldError) return cause;
  const problem = (cause as Error).name === 'Error' ? (cause as Error).message : 'its data cannot be decoded';
  return corruptFile(path, `is truncated, damaged or not ${format} (${problem})`, cause);
}

export function outputExists(folder: string): ThreadfoldError {
  const message = `${folder} already exists. Choose another folder, or pass { overwrite: true } to replace it.`;
  return new ThreadfoldError('OUTPUT_EXISTS', message);
}

export function outputInUse(problem: string): ThreadfoldError {
  return new ThreadfoldError('OUTPUT_IN_USE', `${problem}. Run one save to a path at a time, or choose another path.`);
}

export function outputIsFile(path: string): ThreadfoldError {
  return new ThreadfoldError(
    'OUTPUT_EXISTS',
    `${path} is a file. Output is a folder of part files: choose another name, or pass { singleFile: true }.`,
  );
}

/** Runs a storage operation, and gives its failure a code and the path. */
export function attempt<T>(verb: 'read' | 'write', path: string, operation: () => T): T {
  try {
    return operation();
  } catch (cause) {
    throw storageError(verb, path, cause);
  }
}

export function storageError(verb: 'read' | 'write', path: string, cause: unknown): ThreadfoldError {
  if (cause instanceof ThreadfoldError) return cause;
  const { code, message } = cause as NodeJS.ErrnoException;
  const kind = verb === 'write' ? 'WRITE_FAILED' : code === 'ENOENT' ? 'FILE_NOT_FOUND' : 'READ_FAILED';
  return new ThreadfoldError(kind, `Cannot ${verb} ${path}: ${message}`, { cause });
}
