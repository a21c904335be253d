// Turns the schemas of options and of the registry into parsed types, and into a sink's encoders.
import { ThreadfoldError } from '@threadfold/codec';
import { type AvroType, loadAvroMessages } from '@threadfold/io';
import type { RegisteredSchema, SchemaRegistry } from './registry.ts';
import { prefixOf } from './wire-format.ts';

export async function typeOfOption(schema: string, option: string): Promise<AvroType> {
  const { parseSchema } = await loadAvroMessages();
  try {
    return parseSchema(schema);
  } catch (cause) {
    const message = `The option ${option} is not a valid Avro schema: ${(cause as Error).message}.`;
    throw new ThreadfoldError('INVALID_ARGUMENT', message, { cause });
  }
}

/** `label` names the schema in errors. */
export async function typeOfRegistered(
  registry: SchemaRegistry,
  found: RegisteredSchema,
  label: string,
): Promise<AvroType> {
  const { schema, schemaType = 'AVRO' } = found;
  if (schemaType !== 'AVRO')
    throw new ThreadfoldError(
      'SCHEMA_MISMATCH',
      `The registry has ${label} as ${schemaType}, not as Avro. For other formats, use the option decode or encode.`,
    );
  const [{ parseSchema }, references] = [await loadAvroMessages(), await registry.referencesOf(found)];
  try {
    return parseSchema(schema, references);
  } catch (cause) {
    throw new ThreadfoldError(
      'SCHEMA_MISMATCH',
      `The registry's ${label} is not valid Avro: ${(cause as Error).message}.`,
      { cause },
    );
  }
}

/** Without a `schema`, the subject's latest is used. Null is written as null, which for a value is a tombstone. */
export async function registeredEncoder(
  registry: SchemaRegistry,
  subject: string,
  schema: string | undefined,
  option: string,
): Promise<(value: unknown) => Uint8Array | null> {
  const latest = schema === undefined ? await registry.version(subject, 'latest') : undefined;
  const type = await (latest
    ? typeOfRegistered(registry, latest, `subject ${subject}`)
    : typeOfOption(schema as string, option));
  const id = latest?.id ?? (await registry.register(subject, schema as string));
  const encode = (await loadAvroMessages()).avroEncoder(type, prefixOf(id));
  return (value) => (value === null ? null : encode(value));
}
