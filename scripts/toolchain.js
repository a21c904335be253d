import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));
const tools = join(root, '.tools');
const binOf = (folder) => join(folder, 'node_modules', '.bin');

// `npm run` exports its own flags and prefix, which would misdirect the installs below. Network settings stay.
const isNpmRunFlag = (name) =>
  /^npm_(?!config_(registry|cafile|https?_proxy|proxy|noproxy|userconfig|cache)$)/.test(name);
const env = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !isNpmRunFlag(name))),
  PATH: [binOf(tools), binOf(root), process.env.PATH].join(delimiter),
  TURBO_TELEMETRY_DISABLED: '1',
};

/** Runs a command with the project's tools on PATH, and exits if it fails. A quiet one prints only on failure. */
export function run(command, args, { cwd = root, quiet = false, env: more, path = [] } = {}) {
  // Windows starts npm's .cmd shims only through a shell; users' arguments go to Node itself, never to a shim.
  const shell = process.platform === 'win32' && command !== process.execPath;
  const result = spawnSync(command, args, {
    cwd,
    env: { ...env, PATH: [...path, env.PATH].join(delimiter), ...more },
    shell,
    stdio: quiet ? 'pipe' : 'inherit',
  });
  if (result.status === 0) return;
  if (result.error) console.error(`Could not run ${command}: ${result.error.message}`);
  else if (quiet) process.stderr.write(Buffer.concat([result.stdout, result.stderr]));
  process.exit(result.status ?? 1);
}

/** Installs an npm package into an ignored folder of its own, and gives the folder of its commands. */
function npmTool(name, specifier) {
  const folder = join(tools, name);
  mkdirSync(folder, { recursive: true });
  // npm 11 runs only the install scripts that are allowed; that of `node` fetches its binary from the registry.
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, allowScripts: { node: true } }));
  run('npm', ['install', '--no-audit', '--no-fund', specifier], { cwd: folder, quiet: true });
  return binOf(folder);
}

export const node24 = () => npmTool('node24', 'node@24.21.0');

/** Puts pnpm in an ignored folder and installs the lockfile, unless that is done already. */
export function install() {
  const { packageManager } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const stamp = join(root, 'node_modules', '.installed');
  const wanted = createHash('sha256')
    .update(packageManager)
    .update(readFileSync(join(root, 'pnpm-lock.yaml')))
    .digest('hex');
  if (existsSync(binOf(tools)) && existsSync(stamp) && readFileSync(stamp, 'utf8') === wanted) return;

  console.error('Installing dependencies...');
  mkdirSync(tools, { recursive: true });
  writeFileSync(join(tools, 'package.json'), '{ "private": true }\n');
  run('npm', ['install', '--no-audit', '--no-fund', packageManager], { cwd: tools, quiet: true });
  // Without --ignore-scripts, pnpm would run `prepare` and build a second time.
  run('pnpm', ['install', '--frozen-lockfile', '--ignore-scripts', '--config.confirmModulesPurge=false'], {
    quiet: true,
  });
  writeFileSync(stamp, wanted);
}

export function build() {
  run('turbo', ['run', '//#build'], { quiet: true });
}
