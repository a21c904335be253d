import { Lru } from '@threadfold/codec';
import type * as acorn from 'acorn';
import { load } from '../lazy.ts';
import { pathOf, rawFrames } from './call-site.ts';
import { offsetOf } from './calling-file.ts';
import type { Internals } from './inspector.ts';
import { scriptOf, textOf } from './scripts.ts';

interface Scope {
  block: acorn.Node;
  upper: Scope | null;
  variableScope: Scope;
  set: Map<string, { defs: { node: acorn.Node; parent?: { kind?: string } | null; type: string }[] }>;
}

const analysed = new Lru<string, Scope[]>(8);

function scopesIn(text: string, isModule: boolean): Scope[] {
  const sourceType = isModule ? 'module' : 'script';
  try {
    const options = { ranges: true, allowReturnOutsideFunction: true, allowAwaitOutsideFunction: true };
    const program = (load('acorn') as typeof acorn).parse(text, { ecmaVersion: 'latest', sourceType, ...options });
    return load('eslint-scope').analyze(program, { ecmaVersion: 2025, sourceType }).scopes;
  } catch {
    return [];
  }
}

/**
 * Whether the running code has not yet reached the declaration of a variable that reads as undefined. Newer versions
 * of V8 say so themselves; the one in Node 20 does not, and the job would quietly compute with undefined.
 */
export function isUninitialized(name: string, { location }: Internals): boolean {
  const script = location && scriptOf(location.scriptId);
  const text = location && textOf(location.scriptId);
  if (!script || !text) return false;
  const scopes = analysed.obtain(location.scriptId, () => scopesIn(text, script.isModule));
  const scopeAt = (offset: number) => scopes.findLast(({ block }) => block.start <= offset && offset < block.end);
  const at = (line: number, column: number) => offsetOf(text, line - script.startLine, column);

  let scope: Scope | null | undefined = scopeAt(at(location.lineNumber, location.columnNumber));
  while (scope && !scope.set.has(name)) scope = scope.upper;
  const definition = scope?.set.get(name)?.defs[0];
  if (!scope || !definition || (definition.type !== 'Variable' && definition.type !== 'ClassName')) return false;
  // A `var` is undefined by right until it is assigned.
  if (definition.parent?.kind === 'var') return false;
  const { variableScope, block } = scope;
  return rawFrames(64).some((frame) => {
    if (pathOf(frame.getScriptNameOrSourceURL() ?? '') !== script.file) return false;
    const offset = at((frame.getLineNumber() ?? 1) - 1, (frame.getColumnNumber() ?? 1) - 1);
    return block.start <= offset && offset < definition.node.end && scopeAt(offset)?.variableScope === variableScope;
  });
}
