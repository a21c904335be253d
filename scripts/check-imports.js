// Imports between packages point one way, and only through a package's entry.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import ts from 'typescript';
import { root } from './toolchain.js';

const ENGINE_AND_BELOW = ['codec', 'closure', 'io', 'postgres', 'delta', 'ir', 'compiler', 'engine'];
const MIDDLE = ['rdd', 'stream', 'backend-threads', 'backend-spark'];

/** What each folder's source may import. `threadfold` is the public entry. */
const ALLOWED = {
  'packages/codec': [],
  'packages/monitor': [],
  'packages/closure': ['codec'],
  'packages/io': ['codec'],
  'packages/ir': ['codec', 'closure'],
  'packages/compiler': ['codec', 'closure', 'ir'],
  'packages/postgres': ['codec', 'io'],
  'packages/delta': ['codec', 'io'],
  'packages/engine': ['codec', 'closure', 'ir', 'compiler'],
  'packages/plan': ['codec', 'closure', 'ir', 'engine'],
  'packages/connectors': ENGINE_AND_BELOW,
  ...Object.fromEntries(MIDDLE.map((name) => [`packages/${name}`, ENGINE_AND_BELOW])),
  'packages/rdd': [...ENGINE_AND_BELOW, 'connectors', 'plan'],
  'packages/stream': [...ENGINE_AND_BELOW, 'plan'],
  'packages/backend-spark': [...ENGINE_AND_BELOW, 'connectors'],
  'packages/kafka': [...ENGINE_AND_BELOW, 'stream'],
  'packages/threadfold': [...ENGINE_AND_BELOW, ...MIDDLE, 'connectors', 'kafka', 'monitor'],
  'apps/cli': ['threadfold', 'monitor', 'ui', 'stream'],
  'apps/ui': ['threadfold', 'monitor'],
  'apps/examples': ['threadfold'],
  benchmarks: ['threadfold'],
};

function problemWith(specifier, file, folder) {
  if (specifier.startsWith('.')) {
    const leaves = !resolve(dirname(file), specifier).startsWith(join(root, folder) + sep);
    return leaves && !specifier.endsWith('package.json') ? 'reaches into another package' : undefined;
  }
  const [, name] = /^@threadfold\/([^/]+)/.exec(specifier) ?? /^(threadfold)(\/|$)/.exec(specifier) ?? [];
  return name && !ALLOWED[folder]?.includes(name) ? `is not among ${folder}'s allowed imports` : undefined;
}

const folders = ['packages', 'apps'].flatMap((group) =>
  readdirSync(join(root, group)).map((name) => `${group}/${name}`),
);
let checked = 0;
for (const folder of [...folders, 'benchmarks']) {
  for (const name of readdirSync(join(root, folder, 'src'), { recursive: true }).filter((each) =>
    /\.tsx?$/.test(each),
  )) {
    const file = join(root, folder, 'src', name);
    for (const { fileName: specifier } of ts.preProcessFile(readFileSync(file, 'utf8')).importedFiles) {
      const problem = problemWith(specifier, file, folder);
      checked++;
      if (!problem) continue;
      console.error(`${relative(root, file)}: '${specifier}' ${problem}.`);
      process.exitCode = 1;
    }
  }
}
console.log(`Checked the direction of ${checked} imports.`);
