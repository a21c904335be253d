import { openSync, readFileSync } from 'node:fs';
import xterm from '@xterm/headless';

const SIZE = { cols: 80, rows: 8 };

/** Node has no pseudo-terminals, so the process is told that its streams are one. */
const PRETEND = `const { WriteStream } = require('node:tty');
if (require('node:worker_threads').isMainThread) {
  const { hasColors, getColorDepth } = WriteStream.prototype;
  for (const stream of [process.stdout, process.stderr])
    Object.assign(stream, { isTTY: true, columns: ${SIZE.cols}, rows: ${SIZE.rows}, hasColors, getColorDepth });
  Object.assign(process.stdin, { isTTY: true, setRawMode() {} });
}`;

/** Starts Node with its output going to a real terminal emulator. */
export function startInTerminal(project, args, env) {
  project.write('terminal.cjs', PRETEND);
  project.write('screen');
  const screen = openSync(project.path('screen'), 'a');
  const settings = { stdio: ['pipe', screen, screen], env: { TERM: 'xterm-256color', ...env } };
  const { child, closed } = project.start(['--require', './terminal.cjs', ...args], settings);
  const raw = () => readFileSync(project.path('screen'), 'utf8');
  return {
    closed,
    raw,
    type: (keys) => child.stdin.write(keys),
    /** What a user would see, scrollback included. */
    async text() {
      const terminal = new xterm.Terminal({ ...SIZE, convertEol: true, allowProposedApi: true });
      await new Promise((resolve) => terminal.write(raw(), resolve));
      const { active } = terminal.buffer;
      const lines = Array.from({ length: active.length }, (_, n) => active.getLine(n));
      return lines
        .map((line) => (line.isWrapped ? '' : '\n') + line.translateToString(true))
        .join('')
        .trim();
    },
  };
}
