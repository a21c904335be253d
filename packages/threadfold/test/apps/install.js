import { cpSync, mkdirSync, mkdtempSync, readdirSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { root, run } from '../../../../scripts/toolchain.js';

/** Installs the tarball and the real libraries into a project outside the checkout. `APPS_FOLDER` keeps it for next time. */
export default function setup({ provide }) {
  const kept = process.env.APPS_FOLDER;
  if (kept) mkdirSync(kept, { recursive: true });
  const folder = realpathSync(kept ?? mkdtempSync(join(tmpdir(), 'threadfold-apps-')));
  cpSync(new URL('project', import.meta.url), folder, { recursive: true });
  rmSync(join(folder, 'node_modules', 'threadfold'), { recursive: true, force: true });
  run('npm', ['pack', '--ignore-scripts', '--pack-destination', folder], { cwd: root, quiet: true });
  const tarball = readdirSync(folder).find((name) => name.endsWith('.tgz'));
  const flags = ['--no-audit', '--no-fund', '--no-package-lock', '--ignore-scripts', '--prefer-offline'];
  run('npm', ['install', ...flags, `./${tarball}`], { cwd: folder, quiet: true });
  provide('folder', folder);
  return () => kept || rmSync(folder, { recursive: true });
}
