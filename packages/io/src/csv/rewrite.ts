import { fileStream, streamOf } from '../bytes/byte-stream.ts';
import { hasUtf8Mark } from '../bytes/encoding.ts';
import { Window } from '../bytes/window.ts';
import { gunzipped } from '../packing/deflate.ts';
import { unzstded } from '../packing/zstd.ts';
import type { Emit, Rewrite, SinkSettings } from '../sink/types.ts';
import { corruptFile } from '../storage/errors.ts';
import type { FileEntry } from '../storage/file-system.ts';
import { fileSystemOf } from '../storage/locate.ts';
import { lineWriter } from '../text/write.ts';
import { Fields, INCOMPLETE } from './fields.ts';
import { headerOf, sparseLine } from './write.ts';

const QUOTE = 34;

/** Moves the cells of staged pieces, as they were spelt, to their places among all columns. */
export function rewriteCsv({ schema, pieces }: Rewrite, emit: Emit, settings: SinkSettings): void {
  const { delimiter = ',', header = true, bom } = settings;
  const names = [...schema.columns.keys()];
  const lines = lineWriter(emit, String, () => undefined, { bom });
  if (header) lines.addLine(headerOf(names, settings));
  const positions = new Map(names.map((name, position) => [name, position]));
  for (const piece of pieces) {
    const moves = [...piece.schema.columns.keys()]
      .map((name, field) => ({ field, position: positions.get(name) as number }))
      .sort((a, b) => a.position - b.position);
    let isHeader = header;
    for (const cellAt of rowsIn(piece.file, settings)) {
      const cells: [number, string][] = [];
      for (const { field, position } of moves) {
        const text = cellAt(field);
        if (text !== '') cells.push([position, text]);
      }
      if (!isHeader) lines.addLine(sparseLine(cells, names.length, delimiter));
      isHeader = false;
    }
  }
  lines.finish();
}

/** Gives for each row a function that spells its cells. Nothing is detected here, since a file of ours may start with anything. */
function* rowsIn(
  file: FileEntry,
  { delimiter = ',', compression, s3 }: SinkSettings,
): Generator<(field: number) => string> {
  const fields = new Fields(
    { delimiter: delimiter.charCodeAt(0), quote: QUOTE, backslash: false, multiline: true },
    'utf-8',
  );
  const handle = fileSystemOf(file.path, s3).open(file);
  const stored = fileStream(handle, file, 0);
  const unpacked = (compression === 'gzip' ? gunzipped : compression === 'zstd' ? unzstded : undefined)?.(
    stored,
    file.path,
  );
  try {
    const window = new Window(unpacked ? streamOf(unpacked) : stored);
    if (hasUtf8Mark(window.peek(3))) window.from += 3;
    do {
      for (const to = window.afterLastBreak(); window.from < to; ) {
        const { bytes, from } = window;
        const end = fields.split(bytes, from, to);
        if (end === INCOMPLETE) break;
        window.from = end + 1;
        // A row of nulls starts with an empty pair of quotes, which stands for no cell in particular.
        const hasCells = !(end - from === fields.count + 1 && bytes[from] === QUOTE);
        yield (field) => {
          const quotes = Number(fields.isQuoted(field));
          const [start, stop] = [fields.starts[field] - quotes, fields.ends[field] + quotes];
          return hasCells && stop > start ? bytes.toString('utf8', start, stop) : '';
        };
      }
    } while (window.fill());
    if (window.length > 0) throw corruptFile(file.path, 'was cut short after it had been written');
  } finally {
    unpacked?.return(undefined);
    handle.close();
  }
}
