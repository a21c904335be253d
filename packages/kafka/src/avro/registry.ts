// A client of Confluent's Schema Registry API.
import { setTimeout } from 'node:timers/promises';
import { ThreadfoldError } from '@threadfold/codec';
import type { RegistryAccess } from '../options.ts';

const MEDIA_TYPE = 'application/vnd.schemaregistry.v1+json';
const TIMEOUT_MS = 30_000;
/** A registry that has never answered is more likely a wrong address than a restart. */
const FIRST_CONTACT_MS = 5000;
const LONGEST_PAUSE_MS = 1000;
const RETRIABLE_STATUSES = [408, 429, 500, 502, 503, 504];
/** The registry's own codes for a missing subject, version and schema. Any other 404 means a wrong URL. */
const NOT_FOUND = [40401, 40402, 40403];

export interface RegisteredSchema {
  id?: number;
  schema: string;
  /** Absent for Avro. */
  schemaType?: string;
  references?: { subject: string; version: number }[];
}

const pathOf = (subject: string) => `/subjects/${encodeURIComponent(subject)}`;

export class SchemaRegistry {
  #hasAnswered = false;

  constructor(
    private readonly access: RegistryAccess,
    private readonly signal: AbortSignal,
  ) {}

  /** By its number or its GUID. Undefined if the registry has none. */
  find(id: number | string): Promise<RegisteredSchema | undefined> {
    return this.#call(`give the schema ${id}`, `/schemas/${typeof id === 'number' ? 'ids' : 'guids'}/${id}`);
  }

  async version(subject: string, version: number | 'latest'): Promise<RegisteredSchema> {
    const what = `give version ${version} of the subject ${subject}`;
    const found = await this.#call(what, `${pathOf(subject)}/versions/${version}`);
    if (found) return found;
    throw this.#failure('REFUSED', what, 'it has none. Register one, or give kafkaSink the option schema');
  }

  /** The schema is looked up first, so that one which is registered already needs no right to write. */
  async register(subject: string, schema: string): Promise<number> {
    const what = `register the schema under the subject ${subject}`;
    const found =
      (await this.#call(what, pathOf(subject), { schema })) ??
      (await this.#call(what, `${pathOf(subject)}/versions`, { schema }));
    if (Number.isInteger(found?.id)) return found?.id as number;
    throw this.#failure('REFUSED', what, 'its answer has no id');
  }

  /** The schemas that this one refers to, each after those that it needs itself. */
  async referencesOf({ references = [] }: RegisteredSchema, seen = new Set<string>()): Promise<string[]> {
    const texts: string[] = [];
    for (const { subject, version } of references) {
      if (seen.has(`${subject} ${version}`)) continue;
      seen.add(`${subject} ${version}`);
      const referenced = await this.version(subject, version);
      texts.push(...(await this.referencesOf(referenced, seen)), referenced.schema);
    }
    return texts;
  }

  async #call(what: string, path: string, body?: object): Promise<RegisteredSchema | undefined> {
    for (let [since, pause] = [performance.now(), 50]; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
      const { status, answer, reason } = await this.#send(path, body);
      if (status === 200 && answer) return answer;
      if (status === 404 && NOT_FOUND.includes(answer?.error_code as number)) return undefined;
      if (status !== undefined && !RETRIABLE_STATUSES.includes(status)) throw this.#failure('REFUSED', what, reason);
      const patience = Math.min(this.access.retryFor, this.#hasAnswered ? Infinity : FIRST_CONTACT_MS);
      if (performance.now() - since > patience)
        throw this.#failure(
          'UNAVAILABLE',
          what,
          `${reason}. Check its url; to wait longer for a restart, raise retryFor`,
        );
      await setTimeout(pause, undefined, { signal: this.signal });
    }
  }

  /** There is no status if the registry could not be reached. */
  async #send(path: string, body: object | undefined) {
    try {
      const response = await fetch(this.access.url + path, {
        method: body ? 'POST' : 'GET',
        body: body && JSON.stringify(body),
        headers: {
          accept: `${MEDIA_TYPE}, application/json`,
          ...(body && { 'content-type': MEDIA_TYPE }),
          ...this.access.headers,
        },
        signal: AbortSignal.any([this.signal, AbortSignal.timeout(TIMEOUT_MS)]),
      });
      this.#hasAnswered = true;
      const answer = jsonIn(await response.text());
      const reason = `HTTP ${response.status}, ${answer?.message ?? "and its answer is not a registry's"}`;
      return { status: response.status, answer, reason };
    } catch (error) {
      const { message, cause } = error as Error & { cause?: Error & { code?: string } };
      return { reason: cause?.message || cause?.code || message };
    }
  }

  #failure(kind: 'REFUSED' | 'UNAVAILABLE', what: string, reason: string): ThreadfoldError {
    const code = kind === 'REFUSED' ? 'SCHEMA_REGISTRY_REFUSED' : 'SCHEMA_REGISTRY_UNAVAILABLE';
    return new ThreadfoldError(code, `The schema registry at ${this.access.url} could not ${what}: ${reason}.`);
  }
}

function jsonIn(text: string): (RegisteredSchema & { error_code?: number; message?: string }) | undefined {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
