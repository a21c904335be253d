import { mkdtempSync, readdirSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { run } from '../../../../scripts/toolchain.js';

/** A project with the packed tarball and a few npm packages. It goes when this process does. */
export function installedJobFolder() {
  const job = realpathSync(mkdtempSync(join(tmpdir(), 'threadfold-job-')));
  process.on('exit', () => rmSync(job, { recursive: true, force: true }));
  run('npm', ['pack', '--pack-destination', job], { quiet: true });
  const packages = [`./${readdirSync(job)[0]}`, 'd3-array@3.2.4', 'pg@8.23.1', '@aws-sdk/client-s3@3.1194.0'];
  writeFileSync(join(job, 'package.json'), '{ "private": true, "type": "module" }\n');
  run('npm', ['install', '--no-audit', '--no-fund', '--prefer-offline', ...packages], { cwd: job, quiet: true });
  return job;
}
