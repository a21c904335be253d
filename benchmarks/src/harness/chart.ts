import { mkdirSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { ROOT } from './paths.ts';

export interface Panel {
  title: string;
  bars: { label: string; value: number; text: string; highlight?: boolean }[];
}

const COLUMNS = 3;
const PANEL_WIDTH = 330;
const LABEL_WIDTH = 135;
const LONGEST_BAR = 130;
const ROW_HEIGHT = 18;

const escaped = (text: string) => text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
const label = (x: number, y: number, text: string, more = '') =>
  `<text x="${x}" y="${y}" ${more}>${escaped(text)}</text>`;

function panelSvg({ title, bars }: Panel): string {
  const largest = Math.max(...bars.map(({ value }) => value));
  const rows = bars.map((bar, n) => {
    const y = (n + 1) * ROW_HEIGHT + 2;
    const width = Math.max(1, Math.round((bar.value / largest) * LONGEST_BAR));
    const rect = `<rect x="${LABEL_WIDTH}" y="${y - 11}" width="${width}" height="13" fill="${bar.highlight ? '#1f6feb' : '#9aa4b1'}"/>`;
    return (
      label(LABEL_WIDTH - 6, y, bar.label, 'text-anchor="end"') + rect + label(LABEL_WIDTH + width + 5, y, bar.text)
    );
  });
  return label(0, 0, title, 'font-weight="bold"') + rows.join('');
}

/** Writes panels of bars, each on a linear scale of its own, to an SVG file in benchmarks/results. */
export function writeChart(name: string, title: string, panels: Panel[]): void {
  const panelHeight = (Math.max(...panels.map(({ bars }) => bars.length)) + 2.5) * ROW_HEIGHT;
  const [width, height] = [COLUMNS * PANEL_WIDTH + 20, 50 + Math.ceil(panels.length / COLUMNS) * panelHeight];
  const placed = panels.map(
    (panel, n) =>
      `<g transform="translate(${16 + (n % COLUMNS) * PANEL_WIDTH} ${60 + Math.floor(n / COLUMNS) * panelHeight})">${panelSvg(panel)}</g>`,
  );
  const svg = [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" font-family="sans-serif" font-size="11" fill="#1f2328">`,
    `<title>${escaped(title)}</title><rect width="100%" height="100%" fill="#fff"/>`,
    label(16, 26, title, 'font-size="15" font-weight="bold"'),
    ...placed,
    '</svg>\n',
  ];
  const folder = join(ROOT, 'benchmarks/results');
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, name), svg.join('\n'));
  console.log(`\nChart: ${relative(process.cwd(), join(folder, name))}`);
}
