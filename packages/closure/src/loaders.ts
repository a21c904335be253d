import { createRequire, isBuiltin } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Node } from './format.ts';
import { load } from './lazy.ts';
import { localRoots } from './origins.ts';

/** Stands in for the `require`, `import()` or `import.meta` of the file that a function was written in. */
export function loaderFor({ flavour, file, packages }: Extract<Node, { kind: 'loader' }>): unknown {
  // On a cluster the user's file is absent, and a package is found from inside its own copy.
  const parentOf = (specifier: string) => {
    const used = packages.find(({ name }) => specifier === name || specifier.startsWith(`${name}/`));
    const copy = used && localRoots()[used.root];
    return pathToFileURL(copy ? join(copy, 'package.json') : file).href;
  };
  if (flavour === 'require') {
    return Object.assign((specifier: string) => createRequire(parentOf(specifier))(specifier), createRequire(file));
  }
  const resolve = (specifier: string) =>
    isBuiltin(specifier)
      ? specifier
      : (load('import-meta-resolve') as typeof import('import-meta-resolve')).resolve(specifier, parentOf(specifier));
  const meta = { url: pathToFileURL(file).href, filename: file, dirname: dirname(file), resolve };
  if (flavour === 'meta') return meta;
  const importer = async (specifier: unknown, options?: ImportCallOptions) =>
    import(/* @vite-ignore */ resolve(String(specifier)), options);
  return Object.assign(importer, { meta });
}
