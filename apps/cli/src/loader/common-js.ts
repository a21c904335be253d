import Module, { isBuiltin } from 'node:module';
import { dirname, resolve } from 'node:path';
import { namesThreadfold, OWN_FOLDER, requireHere } from '../installation.ts';
import { aliasedFile } from './aliases.ts';
import { compile, needsCompiling } from './compile.ts';
import { isPath, sourceFor } from './redirect.ts';

interface Loaded {
  filename: string | null;
  _compile(code: string, file: string, format: string): void;
}

/** `require` has no public hooks before Node 22. These are the ones that every TypeScript runner uses. */
const loader = Module as unknown as {
  _extensions: Record<string, (module: Loaded, file: string) => void>;
  _resolveFilename(specifier: string, parent: Loaded | null, ...rest: unknown[]): string;
  _load(file: string, parent: null, isMain: boolean): unknown;
};

export function teachRequire(): void {
  const loadJavaScript = loader._extensions['.js'];
  // Node uses this one for every extension that it does not know.
  loader._extensions['.js'] = (module, file) => {
    if (needsCompiling(file)) module._compile(compile(file, 'commonjs').code, file, 'commonjs');
    else loadJavaScript(module, file);
  };

  const resolveFilename = loader._resolveFilename;
  loader._resolveFilename = function (specifier, parent, ...rest) {
    const from = parent?.filename;
    const aliased =
      from && !isPath(specifier) && needsCompiling(from) && !isBuiltin(specifier) && aliasedFile(specifier, from);
    if (aliased) return aliased;
    try {
      return resolveFilename.call(this, specifier, parent, ...rest);
    } catch (error) {
      if (from && namesThreadfold(specifier) && dirname(from) !== OWN_FOLDER) return requireHere.resolve(specifier);
      const source = from && isPath(specifier) && sourceFor(resolve(dirname(from), specifier));
      if (source) return source;
      throw error;
    }
  };
}

export function requireAsMain(file: string): void {
  loader._load(file, null, true);
}
