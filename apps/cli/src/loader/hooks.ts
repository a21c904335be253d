import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { installedRoot, namesThreadfold, OWN_ROOT } from '../installation.ts';
import { compile, needsCompiling } from './compile.ts';
import { isPath, sourceFor } from './redirect.ts';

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
  const source = isPath(specifier) && needsCompiling(parent) && sourceFor(fileURLToPath(new URL(specifier, parentURL)));
  return next(source ? pathToFileURL(source).href : specifier, context);
}

export function load<Context>(url: string, context: Context, next: Next<Context>) {
  if (!url.startsWith('file:') || !needsCompiling(fileURLToPath(url))) return next(url, context);
  const { code, format } = compile(fileURLToPath(url));
  // Given no source, Node hands the file to `require`, where it is compiled too and gets a complete `require`.
  return { format, source: format === 'module' ? code : undefined, shortCircuit: true };
}
