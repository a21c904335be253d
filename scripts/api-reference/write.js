import { writeFileSync } from 'node:fs';
import { apiReference } from './render.js';

writeFileSync(new URL('../../docs/api.md', import.meta.url), apiReference());
