// A throw-away PostgreSQL on loopback, for tests and benchmarks. It needs Debian's `postgresql` package.
import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort, logged, startDaemon } from './daemons.js';

const VERSIONS = '/usr/lib/postgresql';
export const PASSWORD = 'dummy/p@ss word';

export async function startPostgres() {
  if (!existsSync(VERSIONS)) throw new Error('PostgreSQL is not installed. Run: apt-get install postgresql');
  const bin = join(VERSIONS, readdirSync(VERSIONS).sort((a, b) => b - a)[0], 'bin');
  const folder = mkdtempSync(join(tmpdir(), 'threadfold-postgres-'));
  const idOf = (flag) => Number(execFileSync('id', [flag, 'postgres']));
  // The server refuses to run as root.
  const options = { cwd: folder, ...(process.getuid() === 0 && { uid: idOf('-u'), gid: idOf('-g') }) };
  chmodSync(folder, 0o777);
  writeFileSync(join(folder, 'password'), PASSWORD, { mode: 0o644 });
  const setUp = [
    '-D',
    'data',
    '-U',
    'tester',
    '--pwfile=password',
    '-A',
    'scram-sha-256',
    '-E',
    'UTF8',
    '--no-locale',
    '--no-sync',
  ];
  execFileSync(join(bin, 'initdb'), setUp, options);
  const port = await freePort();
  // Settings that a client must not rely on.
  const odd = [
    'timezone=Asia/Kolkata',
    'datestyle=SQL, DMY',
    'standard_conforming_strings=off',
    'extra_float_digits=0',
  ];
  const settings = [
    'listen_addresses=127.0.0.1',
    `port=${port}`,
    'unix_socket_directories=',
    'max_wal_size=4GB',
    ...odd,
  ];
  const server = startDaemon(
    [join(bin, 'postgres'), '-D', 'data', ...settings.flatMap((each) => ['-c', each])],
    options,
  );
  await logged(server, /ready to accept connections/);
  return {
    url: `postgres://tester:${encodeURIComponent(PASSWORD)}@127.0.0.1:${port}/postgres`,
    async stop() {
      execFileSync(join(bin, 'pg_ctl'), ['-D', 'data', '-m', 'immediate', 'stop'], options);
      await server.stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
