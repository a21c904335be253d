import { corruptFile } from '@threadfold/io';
import type { Metadata, Protocol } from './actions.ts';
import type { ColumnMapping, Field } from './schema.ts';

/** What a table's protocol and metadata say, as plain data that tasks get too. */
export interface TableDefinition {
  path: string;
  protocol: Protocol;
  metadata: Metadata;
  fields: Field[];
  partitionColumns: string[];
  mapping: ColumnMapping;
  properties: Record<string, string | undefined>;
}

export function definitionOf(path: string, protocol: Protocol, metadata: Metadata): TableDefinition {
  const properties = metadata.configuration ?? {};
  const fields = fieldsIn(metadata.schemaString, path);
  // The list of partition columns may differ from the schema in case.
  const named = (column: string) => fields.find(({ name }) => name.toLowerCase() === column.toLowerCase())?.name;
  const partitionColumns = (metadata.partitionColumns ?? []).map(named);
  if (!partitionColumns.every((name) => name !== undefined))
    throw corruptFile(path, 'is partitioned by a column that its schema lacks');
  // The property counts only if the protocol has the feature.
  const mayMap = protocol.minReaderVersion === 2 || protocol.readerFeatures?.includes('columnMapping');
  const mode = mayMap && properties['delta.columnMapping.mode']?.toLowerCase();
  const mapping = mode === 'name' || mode === 'id' ? mode : 'none';
  return { path, protocol, metadata, fields, partitionColumns, mapping, properties };
}

function fieldsIn(schemaString: string, path: string): Field[] {
  try {
    return JSON.parse(schemaString).fields.map(({ name, type, nullable, metadata }: Field) => ({
      name: name.toString(),
      type,
      nullable,
      metadata,
    }));
  } catch (cause) {
    throw corruptFile(path, 'has a damaged schema in its log', cause);
  }
}

export const isEnabled = ({ properties }: TableDefinition, property: string) =>
  properties[property]?.toLowerCase() === 'true';

export const fieldNamed = ({ fields }: Pick<TableDefinition, 'fields'>, name: string) =>
  fields.find((field) => field.name === name);
