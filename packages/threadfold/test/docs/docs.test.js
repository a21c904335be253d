import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as threadfold from 'threadfold';
import { afterAll, describe, expect, test } from 'vitest';
import { ERROR_CODES } from '../../../../scripts/api-reference/error-codes.js';
import { apiReference } from '../../../../scripts/api-reference/render.js';
import { root } from '../../../../scripts/toolchain.js';
import { testContext, testFolder } from '../support/context.js';
import { moduleOf, snippetsOf } from './snippets.js';

const read = (path) => readFileSync(join(root, path), 'utf8').replaceAll('\r\n', '\n');
const reference = apiReference();

test('docs/api.md is what `npm run docs` writes', () => {
  expect(read('docs/api.md')).toBe(reference);
});

test('the reference lists the error codes of the source, and no others', () => {
  const sources = readdirSync(join(root, 'packages'))
    .flatMap((name) =>
      readdirSync(join(root, 'packages', name, 'src'), { recursive: true }).map((file) =>
        join('packages', name, 'src', file),
      ),
    )
    .filter((path) => path.endsWith('.ts'))
    .map(read)
    .join('\n');
  const listed = Object.values(ERROR_CODES).flatMap(Object.keys);
  const thrown = [...sources.matchAll(/(?:Error|error|crashOf|super)\(\s*'([A-Z_]{4,})',/g)].map(([, code]) => code);
  expect(thrown.filter((code) => !listed.includes(code))).toEqual([]);
  expect(listed.filter((code) => !sources.includes(`'${code}'`))).toEqual([]);
});

describe('examples', () => {
  const project = testFolder();
  const shared = testContext();
  mkdirSync(join(project, 'node_modules'));
  symlinkSync(root, join(project, 'node_modules', 'threadfold'), 'junction');
  afterAll(() => process.chdir(root));

  async function run(code) {
    expect(code, 'Fence an example that needs a server as "ts fragment"').not.toMatch(/['"`](spark|k8s|s3a?):\/\//);
    const folder = mkdtempSync(join(project, 'snippet-'));
    const own = /sc\.(stop|setCheckpointDir)\(/.test(code) ? new threadfold.Context({ workers: 2 }) : undefined;
    globalThis.snippetContext = own ?? shared;
    process.chdir(folder);
    // Named so that vitest leaves the file to Node, as a reader would run it.
    const path = join(folder, 'dist', 'snippet.mjs');
    mkdirSync(join(folder, 'dist'));
    writeFileSync(path, moduleOf(code, Object.keys(threadfold)));
    await import(path).finally(() => own?.stop());
  }

  test('one with a wrong value fails', () =>
    expect(run('await sc.range(3).count(); // 4, it says')).rejects.toThrow(/3 !== 4/));

  const pages = ['README.md', ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`)];
  for (const page of pages.filter((path) => path.endsWith('.md') && existsSync(join(root, path)))) {
    for (const { heading, code } of snippetsOf(page === 'docs/api.md' ? reference : read(page)))
      test(`${page}: ${heading}`, () => run(code));
  }
});
