import { type TextInput, textsIn } from '../bytes/text-input.ts';
import { HEAD_SIZE } from '../bytes/window.ts';
import { readStart } from '../csv/layout.ts';
import type { Settings, SourcePlan } from '../source/types.ts';
import { folderValuesOf } from './folder-values.ts';
import { isTypedFormat, kindsIn } from './typed-formats.ts';

/** A JSON string, with the colon that makes it a key, or a brace. */
const JSON_TOKEN = /("(?:[^"\\]|\\.)*")(\s*:)?|[{}]/g;

/** The names of a source's columns as its files order them: all if the files have been compared, else the first file's. */
export async function columnNamesOf(plan: SourcePlan): Promise<string[]> {
  const { chosenColumns, fileColumn } = plan.spec.settings;
  const stored = await storedNamesOf(plan);
  const { folderValues = [] } = plan.partitions[0]?.splits[0].file ?? {};
  const added = [...(chosenColumns ? [] : folderValues.map(([name]) => name)), ...(fileColumn ? [fileColumn] : [])];
  return stored.length > 0 ? [...new Set([...stored, ...added])] : [];
}

async function storedNamesOf({ spec: { format, settings }, partitions }: SourcePlan): Promise<string[]> {
  const known = settings.chosenColumns ?? settings.table?.keys();
  if (known) return [...known];
  const first = partitions.flatMap(({ splits }) => splits).find(({ file }) => file.size > 0);
  if (!first) return [];
  const { file, cut } = first;
  if (cut?.csv) return cut.csv.names;
  if (isTypedFormat(format)) return [...(await kindsIn(format, file, settings)).keys()];
  for (const input of textsIn(file, settings))
    return format === 'csv'
      ? (readStart(input, settings, folderValuesOf(file, input.path))?.names ?? [])
      : keysIn(input, settings);
  return [];
}

/** The keys of the records at the start of a JSON text. `JSON.parse` would lose their order. */
function keysIn({ window, charset }: TextInput, { path }: Settings): string[] {
  const text = window.peek(HEAD_SIZE).toString(charset === 'utf-8' ? 'utf8' : 'latin1');
  if (!/"\d+"\s*:/.test(text)) return [];
  const keys = new Set<string>();
  let depth = 0;
  for (const [token, key, colon] of text.matchAll(JSON_TOKEN)) {
    if (!key) depth += token === '{' ? 1 : -1;
    // With the option `path`, the records lie at some depth in the document.
    else if (colon && (depth === 1 || path)) keys.add(JSON.parse(key));
  }
  return [...keys];
}
