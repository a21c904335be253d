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
import { headerOf } from './write.ts';

const QUOTE = 34;

/** Moves the cells of staged pieces, as they were spelt, to their places among all columns. */
export function rewriteCsv({ schema, pieces }: Rewrite, emit: Emit, settings: SinkSettings): void {
  const { delimiter = ',', header = true } = settings;
  const names = [...schema.columns.keys()];
  const lines = lineWriter(emit, String, () => undefined);
  if (header) lines.addLine(headerOf(names, settings));
  for (const piece of pieces) {
    const places = new Map([...piece.schema.columns.keys()].map((name, field) => [name, field]));
    const fields = names.map((name) => places.get(name) ?? -1);
    let isHeader = header;
    for (const cells of rowsIn(piece.file, settings)) {
      const line = fields.map((field) => cells[field] ?? '').join(delimiter);
      if (!isHeader) lines.addLine(line.length < names.length ? `""${line}` : line);
      isHeader = false;
    }
  }
  lines.finish();
}

/** Nothing is detected here, since a file of ours may start with anything. */
function* rowsIn(file: FileEntry, { delimiter = ',', compression, s3 }: SinkSettings): Generator<string[]> {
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
        const cells = fields.starts.slice(0, fields.count).map((start, field) => {
          const quotes = Number(fields.isQuoted(field));
          return bytes.toString('utf8', start - quotes, fields.ends[field] + quotes);
        });
        // A row of nulls starts with an empty pair of quotes, which stands for no cell in particular.
        yield end - from === fields.count + 1 && cells[0] === '""' ? [] : cells;
      }
    } while (window.fill());
    if (window.length > 0) throw corruptFile(file.path, 'was cut short after it had been written');
  } finally {
    unpacked?.return(undefined);
    handle.close();
  }
}
