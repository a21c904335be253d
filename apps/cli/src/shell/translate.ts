import type * as acorn from 'acorn';
import type * as esbuild from 'esbuild';
import { UsageError } from '../failure.ts';
import { requireHere } from '../installation.ts';
import { describeSyntaxError, loadEsbuild } from '../loader/compile.ts';

/** What the translated code calls, under a name that nobody types. */
const HOST = '$threadfoldShell';

export interface Host {
  variables: object;
  /** Takes a getter and a setter for each variable that the input declares. */
  declare(accessors: object): void;
  /** Called for an assignment to a constant. */
  refuse(name: string): never;
  /** Gives the module back if it has all these exports. */
  check(module: object, specifier: string, names: string[]): object;
}

/** Input that more lines could still make valid. */
export class UnfinishedInput extends UsageError {}

type Edit = [start: number, end: number, text: string];

/**
 * Turns one input into a CommonJS module that exports `(host) => async () => [value]`. Declarations stay as typed, and
 * later inputs reach them through `with`, which is a scope like any other to the capture of closures. No edit moves
 * the user's code within its line, so esbuild's source map stays true.
 */
export function translate(source: string, file: string, variables: object): { code: string; plain: string } {
  const { code, map } = withoutTypes(source, file);
  const options = {
    ecmaVersion: 'latest',
    allowAwaitOutsideFunction: true,
    allowImportExportEverywhere: true,
  } as const;
  const program = (requireHere('acorn') as typeof acorn).parse(code, { ...options, ranges: true });
  const edits = program.body.flatMap((statement) => moduleEdits(statement, code));
  const [previous, last] = [program.body.at(-2), program.body.at(-1)];
  let opening = '';
  if (last?.type === 'ExpressionStatement') {
    if (previous) edits.push([previous.end, previous.end, ';return [(']);
    else opening = 'return [(';
    edits.push([last.end - 1, last.end, ')];']);
  }
  const body = edits.reduceRight((text, [start, end, put]) => text.slice(0, start) + put + text.slice(end), code);

  const declared = declaredIn(program);
  const accessors = declared.map(({ name, kind }) => {
    const assign = kind === 'const' ? `${HOST}.refuse('${name}')` : `${name} = ${HOST}_`;
    return `get ${name}() { return ${name}; }, set ${name}(${HOST}_) { ${assign}; }`;
  });
  const kept = declared.filter(({ name, kind }) => kind === 'var' && name in variables);
  const prologue = kept.map(({ name }) => `var ${name} = ${HOST}.variables.${name};`).join('');
  const head = `module.exports = (${HOST}) => { with (${HOST}.variables) return async () => {`;
  const shifted = JSON.stringify({ ...map, mappings: `;${map.mappings}` });
  const translated = `${head} ${prologue} ${HOST}.declare({ ${accessors.join()} }); ${opening}
${body}}; };
//# sourceMappingURL=data:application/json;base64,${Buffer.from(shifted).toString('base64')}`;
  return { code: translated, plain: code };
}

function withoutTypes(source: string, file: string): { code: string; map: { mappings: string } } {
  const transform = (text: string) => {
    const { code, map } = loadEsbuild().transformSync(`${text}\n`, {
      loader: 'ts',
      target: `node${process.versions.node}`,
      sourcefile: file,
      sourcemap: 'external',
      logLevel: 'silent',
      // An import that this input does not use is there for a later one.
      tsconfigRaw: { compilerOptions: { verbatimModuleSyntax: true } },
    });
    return { code, map: JSON.parse(map) };
  };
  const attempt = (text: string) => {
    try {
      return transform(text);
    } catch {
      return undefined;
    }
  };
  try {
    const mayBeObject = /^\s*\{.*\}\s*$/s.test(source);
    const output = (mayBeObject && attempt(`(${source})`)) || transform(source);
    // esbuild drops a statement that is only a constant, such as -1.
    return (output.code === '' && attempt(`[${source.replace(/;\s*$/, '')}\n][0]`)) || output;
  } catch (error) {
    const [first] = (error as esbuild.BuildFailure).errors ?? [];
    if (!first) throw error;
    const isAtEnd = (first.location?.line ?? 0) > source.split('\n').length;
    throw new (isAtEnd ? UnfinishedInput : UsageError)(describeSyntaxError(first, file));
  }
}

/** The shell has no importers, so `export` is dropped; `import` becomes a call. */
function moduleEdits(statement: acorn.Statement | acorn.ModuleDeclaration, code: string): Edit[] {
  const { start, end } = statement;
  const blankUpTo = (stop: number): Edit => [start, stop, code.slice(start, stop).replace(/./g, ' ')];
  if (statement.type === 'ExportNamedDeclaration') return [blankUpTo(statement.declaration?.start ?? end)];
  if (statement.type !== 'ImportDeclaration') return [];

  const { specifiers, source, attributes } = statement;
  const nameOf = (key: acorn.Identifier | acorn.Literal) => ('name' in key ? key.name : String(key.value));
  const members = specifiers.flatMap((each) =>
    each.type === 'ImportNamespaceSpecifier'
      ? []
      : [{ from: 'imported' in each ? nameOf(each.imported) : 'default', local: each.local.name }],
  );
  const pairs = Object.fromEntries(attributes.map(({ key, value }) => [nameOf(key), value.value]));
  const loading = `await import(${source.raw}, { with: ${JSON.stringify(pairs)} })`;
  const pattern = members.map(({ from, local }) => `${JSON.stringify(from)}: ${local}`);
  const names = JSON.stringify(members.map(({ from }) => from));
  const whole = specifiers.find(({ type }) => type === 'ImportNamespaceSpecifier')?.local.name;
  const text = `const { ${pattern.join()} } = ${HOST}.check(${loading}, ${source.raw}, ${names})${whole ? `, ${whole} = ${loading}` : ''};`;
  return [[start, end, text + code.slice(start, end).replace(/./g, '')]];
}

interface Variable {
  name: string;
  defs: { type: string; parent?: { kind?: string } | null }[];
}

function declaredIn(program: acorn.Program): { name: string; kind?: string }[] {
  const { globalScope } = requireHere('eslint-scope').analyze(program, { ecmaVersion: 2025, sourceType: 'module' });
  const variables: Variable[] = globalScope.childScopes[0].variables;
  return variables.map(({ name, defs }) => ({
    name,
    kind: defs[0].type === 'ImportBinding' ? 'const' : defs[0].parent?.kind,
  }));
}
