/** Prints a titled Markdown table whose first row is its head. */
export function printTable(title: string, rows: (string | number)[][]): void {
  const cells = rows.map((row) => row.map((cell) => (typeof cell === 'number' ? cell.toLocaleString('en-US') : cell)));
  const widths = cells[0].map((_, column) => Math.max(3, ...cells.map((row) => row[column].length)));
  const line = (row: string[]) => `| ${row.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`;
  console.log(
    [
      '',
      `### ${title}`,
      '',
      line(cells[0]),
      line(widths.map((width) => '-'.repeat(width))),
      ...cells.slice(1).map(line),
    ].join('\n'),
  );
}

/** Three significant digits. */
export function short(value: number): string {
  return value >= 100 ? value.toFixed(0) : value.toPrecision(3);
}

export function megabytes(bytes: number): number {
  return Math.round(bytes / 2 ** 20);
}

export type Bound = { atLeast: number } | { atMost: number };

/** A table row: what was measured, the target, the result and whether it was met. */
export function verdict(what: string, value: number, bound: Bound): string[] {
  const [target, met] =
    'atLeast' in bound ? [`≥ ${bound.atLeast}`, value >= bound.atLeast] : [`≤ ${bound.atMost}`, value <= bound.atMost];
  return [what, target, short(value), met ? 'met' : 'MISSED'];
}

export function printVerdicts(title: string, rows: string[][]): void {
  printTable(title, [['Measure', 'Target', 'Result', ''], ...rows]);
}
