import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, run } from './toolchain.js';

const isWindows = process.platform === 'win32';

/**
 * Makes a Python environment with pinned packages under `.tools/<name>`, unless it is there already.
 *
 * @example const { python } = pythonEnv('moto', ['moto[server]==5.1.0']);
 */
export function pythonEnv(name, packages) {
  const folder = join(root, '.tools', name);
  const bin = join(folder, isWindows ? 'Scripts' : 'bin');
  const python = join(bin, isWindows ? 'python.exe' : 'python');
  const stamp = join(folder, '.installed');
  const wanted = packages.join('\n');
  if (!existsSync(stamp) || readFileSync(stamp, 'utf8') !== wanted) {
    console.error(`Installing ${packages.join(', ')}...`);
    rmSync(folder, { recursive: true, force: true });
    run(process.env.PYTHON ?? (isWindows ? 'python' : 'python3'), ['-m', 'venv', folder], { quiet: true });
    run(python, ['-m', 'pip', 'install', '--disable-pip-version-check', ...packages], { quiet: true });
    writeFileSync(stamp, wanted);
  }
  return { folder, bin, python };
}

/** The arguments for the environment with the tools that read and write our formats. */
export const DATA_TOOLS = [
  'data-tools',
  [
    'deltalake==1.8.0',
    'duckdb==2.0.1',
    'pyarrow==27.0.0',
    'fastavro==1.16.0',
    'pandas==3.1.2',
    'cramjam==2.15.1',
    'backports.zstd==1.9.0; python_version < "3.14"',
  ],
];
