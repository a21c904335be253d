// Which tables may be read and written. A client that ignored a feature of the table would get wrong rows or damage it,
// so whatever is not listed here is refused by name.
import { show, ThreadfoldError } from '@threadfold/codec';
import { allFieldsIn } from './schema.ts';
import { isEnabled, type TableDefinition } from './table.ts';

const READER_FEATURES = [
  'columnMapping',
  'deletionVectors',
  'timestampNtz',
  'typeWidening',
  'typeWidening-preview',
  'v2Checkpoint',
  'vacuumProtocolCheck',
  'variantType',
  'variantType-preview',
  'variantShredding',
  'variantShredding-preview',
];

/** Most of these ask nothing of a writer until the table uses them, which `checkWritable` looks for. */
const WRITER_FEATURES = [
  ...READER_FEATURES,
  'allowColumnDefaults',
  'appendOnly',
  'changeDataFeed',
  'checkConstraints',
  'domainMetadata',
  'generatedColumns',
  'identityColumns',
  'inCommitTimestamp',
  'invariants',
];

/** The keys in a field's metadata whose SQL a writer would have to evaluate, or whose counter it would have to keep. */
const COLUMN_RULES = {
  'delta.invariants': 'an invariant',
  'delta.generationExpression': 'a generation expression',
  'delta.identity.start': 'generated identity values',
  CURRENT_DEFAULT: 'a default value',
};

const refusal = (verb: string, { path }: TableDefinition, reason: string, fix = 'Use Spark for this table.') =>
  new ThreadfoldError('UNSUPPORTED_FORMAT', `Cannot ${verb} the Delta table ${path}: ${reason}. ${fix}`);

function unknownFeatures(listed: string[] | null | undefined, known: string[], side: string): string | undefined {
  const unknown = (listed ?? []).filter((feature) => !known.includes(feature));
  return unknown.length > 0
    ? `it needs the ${side} feature ${unknown.map((name) => show(name)).join(' and ')}, which is not supported`
    : undefined;
}

export function checkReadable(table: TableDefinition): void {
  const { minReaderVersion, readerFeatures } = table.protocol;
  const { provider = 'parquet' } = table.metadata.format ?? {};
  const reason =
    unknownFeatures(readerFeatures, READER_FEATURES, 'reader') ??
    (!(minReaderVersion <= 3)
      ? `it needs a reader of version ${minReaderVersion}, and 3 is the latest that is supported`
      : provider !== 'parquet' && `its files are ${show(provider)}, and not Parquet`);
  if (reason) throw refusal('read', table, reason);
}

export function checkWritable(table: TableDefinition, mode: string): void {
  const { minWriterVersion, writerFeatures } = table.protocol;
  const unknown = unknownFeatures(writerFeatures, WRITER_FEATURES, 'writer');
  if (unknown) throw refusal('write to', table, unknown);
  if (!(minWriterVersion <= 7))
    throw refusal(
      'write to',
      table,
      `it needs a writer of version ${minWriterVersion}, and 7 is the latest that is supported`,
    );
  for (const [property, rule] of Object.entries(table.properties))
    if (property.startsWith('delta.constraints.'))
      throw refusal(
        'write to',
        table,
        `it has the constraint ${property.slice('delta.constraints.'.length)} (${rule}), which cannot be checked`,
      );
  for (const { name, metadata = {} } of allFieldsIn({ type: 'struct', fields: table.fields }))
    for (const [key, what] of Object.entries(COLUMN_RULES))
      if (key in metadata)
        throw refusal('write to', table, `its column ${show(name)} has ${what} (${key}), which cannot be honoured`);
  if (mode !== 'append' && isEnabled(table, 'delta.appendOnly'))
    throw refusal('change the rows of', table, 'it has the property delta.appendOnly', "Use { mode: 'append' }.");
  // Readers of the feed derive the changes from whole files that are added or removed, but an upsert copies rows.
  if (mode === 'upsert' && isEnabled(table, 'delta.enableChangeDataFeed'))
    throw refusal(
      'upsert into',
      table,
      'it has the property delta.enableChangeDataFeed, and no change files are written',
      'Use another mode, or Spark.',
    );
}
