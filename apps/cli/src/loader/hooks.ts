import { isBuiltin } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { installedRoot, namesThreadfold, OWN_ROOT, requireHere } from '../installation.ts';
import { aliasedFile } from './aliases.ts';
import { compile, needsCompiling } from './compile.ts';
import { facadeFor } from './facade.ts';
import { isFile, isPath, sourceFor } from './redirect.ts';

export const HOOKS_QUERY = '?hooks';

type Next<Context> = (target: string, context: Context) => unknown;

// Neither hook looks at what `next` returns, so they serve both Node's synchronous and its asynchronous hooks.

export function resolve<Context extends { parentURL?: string }>(
  specifier: string,
  context: Context,
  next: Next<Context>,
) {
  const { parentURL } = context;
  if (!parentURL?.startsWith('file:')) return next(specifier, context);
  const parent = fileURLToPath(parentURL);
  if (namesThreadfold(specifier) && !installedRoot(parent)) {
    // A package can import itself by name, so its own exports map applies.
    return next(specifier, { ...context, parentURL: pathToFileURL(join(OWN_ROOT, 'package.json')).href });
  }
  if (!needsCompiling(parent) || isBuiltin(specifier) || namesThreadfold(specifier)) return next(specifier, context);
  const { file, isNodes } = fileFor(specifier, parent, parentURL);
  const facade = file && facadeFor(file, specifier, parent);
  return next(facade || (file && !isNodes ? pathToFileURL(file).href : specifier), context);
}

/** As TypeScript resolves it, and whether Node would find the same by itself. */
function fileFor(specifier: string, parent: string, parentURL: string): { file?: string; isNodes?: boolean } {
  if (isPath(specifier)) {
    const path = fileURLToPath(new URL(specifier, parentURL));
    return isFile(path) ? { file: path, isNodes: true } : { file: sourceFor(path) };
  }
  const aliased = aliasedFile(specifier, parent);
  if (aliased) return { file: aliased };
  try {
    const path = fileURLToPath(
      (requireHere('import-meta-resolve') as typeof import('import-meta-resolve')).resolve(specifier, parentURL),
    );
    return isFile(path) ? { file: path, isNodes: true } : { file: sourceFor(path) };
  } catch {
    // Node says what is wrong.
    return {};
  }
}

export function load<Context>(url: string, context: Context, next: Next<Context>) {
  if (!url.startsWith('file:') || !needsCompiling(fileURLToPath(url))) return next(url, context);
  const { code, format } = compile(fileURLToPath(url));
  // Given no source, Node hands the file to `require`, where it is compiled too and gets a complete `require`.
  return { format, source: format === 'module' ? code : undefined, shortCircuit: true };
}
