import { existsSync, mkdirSync, symlinkSync } from 'node:fs';
import Module, { isBuiltin } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { installedRoot, namesThreadfold, OWN_ROOT } from '../installation.ts';
import { cacheFolder, keyOf, writeWhole } from './cache.ts';
import { requireAsMain, teachRequire } from './common-js.ts';
import { type Compiled, compile } from './compile.ts';
import { HOOKS_QUERY } from './hooks.ts';

/** Runs a job as the main program of this process. */
export async function runJob(file: string, entryUrl: string): Promise<void> {
  process.setSourceMapsEnabled(true);
  teachRequire();
  const compiled = compile(file);
  const isModule = compiled.format === 'module';
  const importsLater = /\bimport\s*\(|import\.meta\.resolve/.test(compiled.code);
  const standsAlone = !importsLater && compiled.imports.every((name) => isBuiltin(name) || namesThreadfold(name));
  // Hooks run on a thread of their own, which takes as long to start as a small job takes to run.
  const copy = isModule && standsAlone ? runnableCopy(file, compiled) : undefined;
  if (isModule ? !copy : importsLater) Module.register(entryUrl + HOOKS_QUERY);
  if (isModule) await import(pathToFileURL(copy ?? file).href);
  else requireAsMain(file);
}

/** Puts the compiled job in the cache, beside a link to the threadfold that it would import from its own folder. */
function runnableCopy(file: string, { code }: Compiled): string | undefined {
  const cache = cacheFolder();
  if (!cache) return undefined;
  const threadfold = installedRoot(file) ?? OWN_ROOT;
  const folder = join(cache, keyOf(code, threadfold));
  const copy = join(folder, 'job.mjs');
  const link = join(folder, 'node_modules', 'threadfold');
  try {
    if (!existsSync(link)) {
      mkdirSync(join(folder, 'node_modules'), { recursive: true });
      symlinkSync(threadfold, link, 'junction');
    }
    if (!existsSync(copy)) writeWhole(copy, `${code}//# sourceURL=${pathToFileURL(file).href}\n`);
    return copy;
  } catch {
    return undefined;
  }
}
