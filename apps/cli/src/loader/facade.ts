import { readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { compile, isInModulePackage, needsCompiling } from './compile.ts';

const quote = JSON.stringify;

/**
 * Node offers only those names of a CommonJS module that it can find by reading it, and JSON only with an attribute.
 * TypeScript and its runners offer all. This gives the URL of a module that has what the parent asks for, if needed.
 */
export function facadeFor(file: string, specifier: string, parent: string): string | undefined {
  const isJson = file.endsWith('.json');
  if (!isJson && !isCommonJs(file)) return undefined;
  const { code } = compile(parent);
  const statements = [...code.matchAll(/^(?:import|export) ([^;"]+) from ("[^"]+");/gm)];
  const clauses = statements.filter((match) => match[2] === quote(specifier)).map((match) => match[1]);
  const listed = clauses.flatMap((clause) => /\{([^}]*)\}/.exec(clause)?.[1].split(',') ?? []);
  const names = [...new Set(listed.map((entry) => entry.trim().split(' ')[0]))].filter((it) => it && it !== 'default');
  const local = isInModulePackage(parent) ? undefined : clauses.map((it) => /^[\w$]+/.exec(it)?.[0]).find(Boolean);
  if (clauses.length === 0 || (!isJson && names.length === 0 && !local)) return undefined;

  const url = quote(pathToFileURL(file).href);
  const source = [
    isJson
      ? `import { createRequire } from 'node:module'; const all = createRequire(${url})(${quote(file)});`
      : `import all from ${url}; export * from ${url};`,
    `const take = (name) => { if (name in Object(all)) return all[name]; throw new SyntaxError(${quote(`'${specifier}' has no export named `)} + name); };`,
    ...names.map((name, n) => `const _${n} = take(${quote(name)}); export { _${n} as ${name} };`),
    `export default all?.__esModule && (${local ? meansInnerDefault(code, local) : false}) ? all.default : all;`,
  ];
  return `data:text/javascript;base64,${Buffer.from(source.join('\n')).toString('base64')}`;
}

function isCommonJs(file: string): boolean {
  if (needsCompiling(file)) return compile(file).format === 'commonjs';
  if (!file.endsWith('.js')) return file.endsWith('.cjs');
  return !isInModulePackage(file) && !/^(import|export)\b/m.test(readFileSync(file, 'utf8'));
}

/** To Node a default import is the whole module, and to TypeScript its `default`. How it is used shows which is meant. */
function meansInnerDefault(code: string, local: string): string {
  const name = `(?<![\\w$.])${local.replaceAll('$', '\\$')}`;
  const members = Array.from(code.matchAll(new RegExp(`${name}\\.([\\w$]+)`, 'g')), (match) => match[1]);
  const isCalled = new RegExp(`${name}[(\`]|extends ${name}`).test(code);
  return isCalled ? `typeof all !== 'function'` : `${quote(members)}.some((member) => !(member in all))`;
}
