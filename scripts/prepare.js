// Builds the package for `npm pack` and for an install from git. In the second case, npm has installed the tools.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { install, root, run } from './toolchain.js';

if (!existsSync(join(root, 'node_modules', 'tsdown'))) install();
run('tsdown', ['--log-level', 'error']);
