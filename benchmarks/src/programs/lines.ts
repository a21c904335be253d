import { createReadStream } from 'node:fs';

export async function forEachLine(path: string, visit: (line: string) => void): Promise<void> {
  let rest = '';
  for await (const chunk of createReadStream(path, { encoding: 'utf8' })) {
    const lines = (rest + chunk).split('\n');
    rest = lines.pop() as string;
    for (const line of lines) visit(line);
  }
  if (rest) visit(rest);
}

/** For a CSV file with a header, in which no cell that matters is quoted. */
export function forEachRow(path: string, visit: (cells: string[]) => void): Promise<void> {
  let isHeader = true;
  return forEachLine(path, (line) => {
    if (!isHeader) visit(line.split(','));
    isHeader = false;
  });
}
