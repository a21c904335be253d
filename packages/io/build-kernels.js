import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const near = (path) => fileURLToPath(new URL(path, import.meta.url));

/** Only AssemblyScript allows a decorator on a function, so it is written as a comment, which the linter can parse. */
function readFile(name, folder) {
  const path = resolve(folder, name);
  return existsSync(path) ? readFileSync(path, 'utf8').replaceAll('// @inline', '@inline') : null;
}

/** Compiles the readers' inner loops to WebAssembly, and gives the path of the module, which git ignores. */
export async function buildKernels() {
  const { default: asc } = await import('assemblyscript/asc');
  const { error, stderr } = await asc.main(
    [
      ...['index.ts', '--baseDir', near('assembly'), '--outFile', '../src/kernels/kernels.wasm'],
      ...[
        '--optimizeLevel',
        '3',
        '--shrinkLevel',
        '0',
        '--runtime',
        'stub',
        '--noAssert',
        '--disableWarning',
        '--debug',
      ],
      // Views on shared memory outlive its growth. Detaching others would slow every typed array of the thread.
      ...[
        '--enable',
        'simd,threads',
        '--importMemory',
        '--sharedMemory',
        '--initialMemory',
        '1',
        '--maximumMemory',
        '32767',
      ],
    ],
    { readFile },
  );
  if (error) throw new Error(`${error.message}\n${stderr}`);
  return near('src/kernels/kernels.wasm');
}
