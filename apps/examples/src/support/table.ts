/** Prints rows under their property names, with text aligned left and numbers right. */
export function printTable(rows: Record<string, string | number>[]): void {
  if (rows.length === 0) return;
  const columns = Object.keys(rows[0]).map((title) => {
    const cells = rows.map((row) => row[title].toLocaleString('en-US'));
    const width = Math.max(title.length, ...cells.map((cell) => cell.length));
    const numeric = cells.every((cell) => /^-?[\d,.]+( ms)?$/.test(cell));
    return [title, '-'.repeat(width), ...cells].map((cell) => (numeric ? cell.padStart(width) : cell.padEnd(width)));
  });
  for (const line of columns[0].keys()) console.log(`  ${columns.map((cells) => cells[line]).join('   ')}`.trimEnd());
}
