import { fileURLToPath } from 'node:url';

const near = (path) => fileURLToPath(new URL(path, import.meta.url));

/** Compiles the readers' inner loops to WebAssembly, and gives the path of the module, which git ignores. */
export async function buildKernels() {
  const { default: asc } = await import('assemblyscript/asc');
  const { error, stderr } = await asc.main([
    ...['index.ts', '--baseDir', near('assembly'), '--outFile', '../src/kernels/kernels.wasm'],
    ...['--optimizeLevel', '3', '--shrinkLevel', '0', '--runtime', 'stub', '--noAssert', '--disableWarning', '--debug'],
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
  ]);
  if (error) throw new Error(`${error.message}\n${stderr}`);
  return near('src/kernels/kernels.wasm');
}
