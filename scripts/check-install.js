// Installs the package outside the checkout, from its tarball and from a git URL, and uses it as a newcomer would.
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { root, run } from './toolchain.js';

const job = (imports) => `${imports}
const factor = 2;
parallelize([14, 21, 88, 99, 455])
  .map((n) => [n % 2, new Set([n * factor])])
  .reduceByKey((a, b) => new Set([...a, ...b]))
  .flatMap((pair) => pair[1])
  .aggregate(aggregators.sum())
  .then((sum) => {
    if (sum !== 1354) throw new Error('The sum is ' + sum);
  });
`;
const IMPORT = "import { aggregators, parallelize } from 'threadfold';";
const FILES = {
  'package.json': '{ "private": true }',
  'job.mjs': job(IMPORT),
  'job.cjs': job("const { aggregators, parallelize } = require('threadfold');"),
  'job.mts': `${job(IMPORT)}
// @ts-expect-error: strings have no sum, which shows that the types were found
export const refused = () => parallelize(['a']).sum();
`,
  'job.cts': job(IMPORT),
  'tsconfig.json':
    '{ "compilerOptions": { "module": "nodenext", "target": "esnext", "strict": true, "noEmit": true, "types": [] } }',
};

function tryInstall(label, specifier, folder) {
  mkdirSync(folder);
  for (const [name, text] of Object.entries(FILES)) writeFileSync(join(folder, name), text);
  run('npm', ['install', '--no-audit', '--no-fund', specifier], { cwd: folder, quiet: true });
  for (const file of ['job.mjs', 'job.cjs']) run(process.execPath, [file], { cwd: folder });
  run('tsc', ['-p', '.'], { cwd: folder });
  run('npm', ['exec', '--no', '--', 'threadfold', 'submit', '--report', 'run.html', 'job.mts'], {
    cwd: folder,
    quiet: true,
  });
  console.log(`Installed from ${label}: import, require, the types and the command work.`);
}

const scratch = mkdtempSync(join(tmpdir(), 'threadfold-install-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));
run('npm', ['pack', '--pack-destination', scratch], { quiet: true });
const tarball = join(scratch, readdirSync(scratch)[0]);
run('publint', ['--strict', tarball]);
tryInstall('the tarball', tarball, join(scratch, 'from-tarball'));
tryInstall('git (the last commit)', `git+${pathToFileURL(root)}`, join(scratch, 'from-git'));
