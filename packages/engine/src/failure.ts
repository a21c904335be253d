import { types } from 'node:util';
import { type CallSite, formatSite, userFrameOf } from '@threadfold/closure';
import { show, ThreadfoldError } from '@threadfold/codec';
import type { ErrorData, TaskFailure } from './backend.ts';
import type { Origin } from './plan.ts';
import { DamagedFileError } from './storage/block-file.ts';

const MOST_CAUSES = 8;
const ERROR_TYPES: Record<string, ErrorConstructor> = { RangeError, ReferenceError, SyntaxError, TypeError, URIError };
/** Refusals that may come out differently another time. */
const RETRIED_CODES = new Set(['PIPE_FAILED', 'POSTGRES_UNAVAILABLE']);

/** A job's failure in one of its tasks. What the user's code threw, with its own `code`, is the `cause`. */
export class TaskError extends ThreadfoldError {
  readonly partition: number;
  readonly attempts: number;
  /** Where the user's source threw, when it did. */
  readonly site: CallSite | undefined;

  constructor(
    code: string,
    message: string,
    task: { partition: number; attempts: number; site?: CallSite; cause?: Error },
  ) {
    super(code, message, task.cause && { cause: task.cause });
    this.name = 'TaskError';
    this.partition = task.partition;
    this.attempts = task.attempts;
    this.site = task.site;
  }
}

/** Carries the error of a call that has had its retries, so that its task is not tried again on top of them. */
export class Exhausted {
  constructor(readonly error: unknown) {}
}

export function describeOrigin({ operator, site }: Origin): string {
  return site ? `${operator} at ${formatSite(site)}` : operator;
}

/** Errors lose their class and code when they cross threads, so they cross as data. */
export function failureOf(error: unknown): TaskFailure {
  if (error instanceof Exhausted) return { kind: 'refused', error: errorData(error.error) };
  if (error instanceof DamagedFileError) return { kind: 'lost', error: errorData(error), path: error.path };
  const refused = error instanceof ThreadfoldError && !RETRIED_CODES.has(error.code);
  return { kind: refused ? 'refused' : 'thrown', error: errorData(error) };
}

export function crashOf(code: string, message: string): TaskFailure {
  return { kind: 'crashed', error: { name: 'ThreadfoldError', message, properties: { code } } };
}

/** An error and its causes on one line. */
export function reasonOf(error: unknown): string {
  const reasons: string[] = [];
  for (let data: ErrorData | undefined = errorData(error); data; data = data.cause)
    reasons.push(`${data.name}: ${data.message}`);
  return reasons.join('; caused by ');
}

function errorData(error: unknown, depth = 0): ErrorData {
  const isPrimitive = (value: unknown) => Object(value) !== value && typeof value !== 'symbol';
  const entries = isPrimitive(error) ? [] : Object.entries(Object(error));
  const properties = Object.fromEntries(entries.filter(([, value]) => isPrimitive(value)));
  if (!types.isNativeError(error) && !(error instanceof Error)) {
    return { name: 'Error', message: typeof error === 'string' ? error : show(error), properties };
  }
  const cause = error.cause === undefined || depth >= MOST_CAUSES ? undefined : errorData(error.cause, depth + 1);
  const name = error.name === 'Error' ? error.constructor.name : String(error.name);
  return { name, message: String(error.message), stack: String(error.stack), properties, cause };
}

function rebuild({ name, message, stack, properties, cause }: ErrorData): Error {
  const Type = Object.hasOwn(ERROR_TYPES, name) ? ERROR_TYPES[name] : Error;
  const error = Object.assign(new Type(message, cause && { cause: rebuild(cause) }), properties);
  Object.defineProperty(error, 'name', { value: name, configurable: true, writable: true });
  error.stack = stack ?? `${name}: ${message}`;
  return error;
}

/** What was thrown on another thread, where no task is to blame. */
export function thrownBy({ error }: TaskFailure): Error {
  if (error.name !== 'ThreadfoldError') return rebuild(error);
  return new ThreadfoldError(
    String(error.properties.code),
    error.message,
    error.cause && { cause: rebuild(error.cause) },
  );
}

/** The error that a job ends with when a task has failed for the last time. */
export function errorFromFailure(
  { error }: TaskFailure,
  task: { stage: string; partition: number; attempts: number },
): TaskError {
  const { code } = error.properties;
  const site = error.stack === undefined ? undefined : userFrameOf(error.stack);
  const tries = task.attempts > 1 ? `, after ${task.attempts} attempts` : '';
  const where = `\n  in partition ${task.partition} of ${task.stage}${tries}`;
  if (error.name === 'ThreadfoldError') {
    return new TaskError(String(code), error.message + where, {
      ...task,
      site,
      cause: error.cause && rebuild(error.cause),
    });
  }
  const what = `${error.name}${code === undefined ? '' : ` [${code}]`}: ${error.message}`;
  const thrownAt = site ? `\n  thrown at ${formatSite(site)}` : '';
  return new TaskError('TASK_FAILED', what + thrownAt + where, { ...task, site, cause: rebuild(error) });
}
