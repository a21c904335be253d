import { ThreadfoldError } from '@threadfold/codec';

export const identifier = (name: string) => `"${withoutNul(name).replaceAll('"', '""')}"`;

/** Means the same whatever `standard_conforming_strings` is. */
export const literal = (text: string) => `E'${withoutNul(text).replace(/['\\]/g, '$&$&')}'`;

/** It would end the statement there. */
function withoutNul(text: string): string {
  if (!text.includes('\0')) return text;
  throw new ThreadfoldError('INVALID_ARGUMENT', 'Postgres cannot hold the character U+0000 in a name or a value.');
}

const WORD = String.raw`[\p{L}_][\p{L}\p{N}_]*`;
const TOKEN = new RegExp(
  [
    String.raw`--[^\n\r]*|/\*`,
    String.raw`[eE]'(?:[^'\\]|\\.|'')*'|'[^']*'|"[^"]*"`,
    String.raw`(\$(?:${WORD})?\$).*?\1`,
    String.raw`\$(\d+)|[\p{L}_][\p{L}\p{N}_$]*|.`,
  ].join('|'),
  'suy',
);

/** A query that can stand in brackets. COPY takes no parameters, so each `$1` outside quotes becomes its literal. */
export function subquery(query: string, literals: string[]): string {
  const tokens: string[] = [];
  let highest = 0;
  for (let at = 0; at < query.length; ) {
    TOKEN.lastIndex = at;
    const [token, , number] = TOKEN.exec(query) as RegExpExecArray;
    at = token === '/*' ? commentEnd(query, at) : at + token.length;
    highest = Math.max(highest, Number(number ?? 0));
    tokens.push(/^(--|\/\*)/.test(token) ? ' ' : number ? `(${literals[Number(number) - 1]})` : token);
  }
  while (/^[\s;]$/.test(tokens.at(-1) ?? '')) tokens.pop();
  if (tokens.includes(';')) throw new ThreadfoldError('INVALID_ARGUMENT', 'The option query must be one statement.');
  if (highest === literals.length) return `(${tokens.join('')})`;
  throw new ThreadfoldError(
    'INVALID_ARGUMENT',
    `The query has ${highest} parameters, but the option values has ${literals.length}.`,
  );
}

/** Comments nest. */
function commentEnd(query: string, start: number): number {
  let depth = 0;
  for (const { 0: mark, index } of query.slice(start).matchAll(/\/\*|\*\//g)) {
    depth += mark === '/*' ? 1 : -1;
    if (depth === 0) return start + index + 2;
  }
  throw new ThreadfoldError('INVALID_ARGUMENT', 'The option query has a comment that never ends.');
}
