import { createRequire, isBuiltin } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Node } from '../format.ts';
import { withoutVite } from '../inspect/paths.ts';
import { load } from '../lazy.ts';
import { noteLoad } from '../loaded-files.ts';
import { localRoots } from '../packages/origins.ts';

/** Stands in for the `require`, `import()` or `import.meta` of the file that a function was written in. */
export function loaderFor({ flavour, file, packages }: Extract<Node, { kind: 'loader' }>): unknown {
  // On a cluster the user's file is absent, and a package is found from inside its own copy.
  const parentOf = (specifier: string) => {
    const used = packages.find(({ name }) => specifier === name || specifier.startsWith(`${name}/`));
    const copy = used && localRoots()[used.root];
    return pathToFileURL(copy ? join(copy, 'package.json') : file).href;
  };
  if (flavour === 'require') {
    const requirer = (specifier: string) => {
      const loaded = createRequire(parentOf(specifier))(specifier);
      noteLoad(specifier, file);
      return loaded;
    };
    return Object.assign(requirer, createRequire(file));
  }
  const resolve = (specifier: string) =>
    isBuiltin(specifier)
      ? specifier
      : (load('import-meta-resolve') as typeof import('import-meta-resolve')).resolve(specifier, parentOf(specifier));
  const meta = { url: pathToFileURL(file).href, filename: file, dirname: dirname(file), resolve };
  if (flavour === 'meta') return meta;
  const importer = async (written: unknown, options?: ImportCallOptions) => {
    const specifier = withoutVite(String(written), file);
    noteLoad(specifier, file);
    return import(/* @vite-ignore */ resolve(specifier), options);
  };
  return Object.assign(importer, { meta });
}
